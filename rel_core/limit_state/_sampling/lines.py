"""Where the lines of line sampling run, where they cross the surface, and whether only once."""

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from rel_core._checks import Array
from rel_core.limit_state._form.pieces import Piece
from rel_core.limit_state._form.search import Search
from rel_core.limit_state._radial.directions import sobol_points

# The lines are so many random shifts of one Sobol sequence, whose scatter gives the error.
COPIES = 16


class Unsuited(Exception):
    """There is no direction to follow, or one crossing does not describe a line."""


class Lines:
    """Each design point has its own lines, which count where its plane is the farthest passed.

    `crossings` and `corrections` apply to the lines of the latest `draw`.
    """

    def __init__(self, found: Search, rng: np.random.Generator) -> None:
        g, pieces = found.g, [piece for piece in found.pieces if piece.planes.size]
        own = (piece for mode in found.modes.values() for piece in mode.within(found.reach))
        smooth = all(piece.foot and len(piece.planes) == 1 for piece in own)
        if not (pieces and smooth and found.finished) or found.crowded:
            raise Unsuited
        pieces.sort(key=lambda piece: _plane(piece)[-1])
        planes = np.array([_plane(piece) for piece in pieces])
        # Of parallel planes, only the nearest needs lines.
        distinct = ~np.tril(planes[:, :-1] @ planes[:, :-1].T > 1 - 1e-6, -1).any(axis=1)
        self.g, self.alphas, self.betas = g, planes[distinct, :-1], planes[distinct, -1]
        self.shapes = [_shape(pieces[i], planes[i]) for i in np.flatnonzero(distinct)]
        self.shares = 0.9 * special.softmax(special.log_ndtr(-self.betas)) + 0.1 / len(self.betas)
        ends = np.hstack([self.alphas.T * (self.betas + step) for step in (-0.05, 0.05)])
        near, far = g(ends).reshape(2, -1)
        self.slopes = np.minimum(far - near, -1e-300) / 0.1
        self.fewest = 16 * COPIES * 2 ** min(len(self.betas) - 1, 15).bit_length()
        self.sobol = qmc.Sobol(g.dimension + 1 + (len(self.betas) > 1), scramble=False)
        self.shifts = rng.integers(2**30, size=(self.sobol.d, COPIES, 1))
        self.total = self.misfit = 0.0

    def draw(self, size: int) -> tuple[Array, Array, Array]:
        """Return the feet, directions and weights of so many lines in each copy."""
        bits = (sobol_points(self.sobol, size).T[:, None] * 2**30).astype(int) ^ self.shifts
        cube = (bits.reshape(self.sobol.d, -1) + 0.5) / 2**30
        # A point of the cube chooses a design point, a line, and two points to test on it.
        self.owner = np.searchsorted(self.shares.cumsum()[:-1], cube[0])
        normal, self.tests = special.ndtri(cube[-self.g.dimension - 1 : -2]), cube[-2:]
        alpha, self.guess = self.alphas[self.owner].T, self.betas[self.owner]
        u_perp, w = np.empty(alpha.shape), 1 / self.shares[self.owner]
        for k in np.unique(self.owner):
            (axes, spreads, curvatures), own = self.shapes[k], self.owner == k
            v = spreads[:, None] * normal[:, own]
            u_perp[:, own] = axes @ v
            w[own] *= np.exp((1 - spreads**2) @ normal[:, own] ** 2 / 2) * spreads.prod()
            self.guess[own] += curvatures @ v**2 / 2
        # From `start` on, a line has passed its own plane by more than it has passed any other.
        lead = self.alphas @ u_perp + self.betas[self.owner] - self.betas[:, None]
        gain = 1 - self.alphas @ alpha
        self.start = np.where(gain > 1e-7, lead / np.maximum(gain, 1e-7), -np.inf).max(axis=0)
        return u_perp, alpha, w

    def crossings(self, u_perp: Array, alpha: Array) -> Array:
        """Solve g = 0 by secants. A rough root will do, since `corrections` makes up for it."""
        beta, slope = self.betas[self.owner], self.slopes[self.owner]
        least, most = np.maximum(self.start, -4 - abs(beta)), np.maximum(beta, 0) + 4
        t = np.maximum(np.minimum(self.guess, most), least)
        live, step, last = np.arange(len(t)), np.zeros(len(t)), t
        for attempt in range(12):
            value = self.g(u_perp[:, live] + alpha[:, live] * t[live])
            with np.errstate(all="ignore"):
                before, slope = (slope, (value - last) / step) if attempt else (0, slope)
                ahead = t[live] + np.where(slope < 0, -value / slope, np.sign(value)).clip(-1, 1)
                step = np.maximum(np.minimum(ahead, most[live]), least[live]) - t[live]
                # The step is about as far out as the slope has changed.
                keep = np.abs(step) * np.fmin(np.abs(before / slope - 1), 1) > 5e-4
            t[live] += step
            live, step, last, slope = live[keep], step[keep], value[keep], slope[keep]
            if not live.size:
                break
        return t

    def corrections(self, u_perp: Array, alpha: Array, t_star: Array, w: Array) -> Array:
        """Return what to add to each tail to make it right on average, whatever the line meets."""
        # Beyond the root, a point from the tail itself. Before it, one from a wider density.
        tail, wide = special.ndtr(-t_star), np.maximum(self.betas[self.owner], 1)
        beyond = -special.ndtri(np.maximum(tail * self.tests[0], 1e-300))
        first, span = special.ndtr(self.start / wide), special.ndtr(t_star / wide)
        level = (first + (span - first) * self.tests[1]).clip(1e-15, 1 - 1e-15)
        before = wide * special.ndtri(level)
        points = np.hstack([u_perp + alpha * beyond, u_perp + alpha * before])
        failed = (self.g(points) <= 0).reshape(2, -1)
        early = failed[1] * wide * (span - first) * np.exp(((before / wide) ** 2 - before**2) / 2)
        # The worst line is left out, since one slip proves nothing.
        wrong = w * (early + tail * ~failed[0])
        self.misfit += wrong.sum() - wrong.max()
        self.total += w @ (early + tail * failed[0])
        if self.misfit >= 0.02 * self.total:
            raise Unsuited
        return early - tail * ~failed[0]


def _plane(piece: Piece) -> Array:
    """Return the row (α, β) of the piece's lines."""
    if len(piece.planes) > 1 and (beta := np.linalg.norm(centre := piece.centre)):
        return np.append(centre / beta, beta)
    return piece.planes[piece.planes[:, -1].argmax()]


def _shape(piece: Piece, plane: Array) -> tuple[Array, Array, Array]:
    """Return axes square to the lines, the spread of the lines along each, and its curvature."""
    if piece.foot is None or len(piece.planes) > 1 or len(plane) > 21:
        axes = linalg.null_space(plane[None, :-1])
        return axes, np.ones(len(axes.T)), np.zeros(len(axes.T))
    curvatures, axes = piece.foot.shape
    # On a paraboloid, the lines that matter have a spread of 1 / √(1 + βκ). More is safer.
    terms = (1 + max(plane[-1], 0) * curvatures).clip(0.25, 4)
    bent = np.abs(terms - 1) > 0.02
    spreads = terms ** np.where(terms < 1, -0.5, -0.25) * (1 + 0.3 / max(bent.sum(), 2))
    # Sobol's first coordinates are its best, so they go to the most curved directions.
    order = np.argsort(-np.abs(np.log(terms)).round(6), kind="stable")
    return axes[:, order], (spreads**bent)[order], curvatures[order].clip(-1, 1)
