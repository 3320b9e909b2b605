"""Trials of the surrogate against the true g, at points where an error would matter."""

from collections.abc import Callable

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core._numerics import unit
from rel_core.limit_state._form.surface import Foot, Surface
from rel_core.limit_state._learning.candidates import pick
from rel_core.limit_state._learning.surrogate import Surrogate
from rel_core.limit_state._running.model import cause_of

# The shares of the probability that a hidden mode, and any other error, must have to be sought.
_HIDDEN, _MATERIAL = 0.2, 0.05
# In the surrogate's standard deviations.
_SURE = 2.5
# Roughness is a fourth difference over 16, as a share of the typical margin along a ray.
_SMOOTH, _VIOLENT = 1e-3, 3.0
# Learning that has gone on for so many runs without a trial may be held up by a pole.
_PATIENCE = 100


class Trials:
    """Each trial takes the candidates u, their weights w and P_f, and says if it was passed."""

    def __init__(self, surrogate: Surrogate, rng: np.random.Generator) -> None:
        self._surrogate, self._runs, self._rng = surrogate, surrogate.runs, rng
        # A trial is due again if the estimate moves from the one at which it was passed.
        self._passed_at = dict.fromkeys([self._ray, self._probes, self._sides], np.inf)
        self._failures, self._looked_into, self._last = 0, 0, len(self._runs)
        # The tangent planes of g at the probes that failed unforeseen.
        self._leads: list[Foot] = []
        # The faults in g that more learning would not cure.
        self.doubts: list[str] = []

    def due(self, P_f: float) -> list[Callable]:
        due = [trial for trial, at in self._passed_at.items() if abs(at / P_f - 1) > _HIDDEN]
        broken = len(self._runs.breakdowns) > self._looked_into
        return [self._breakdowns] * broken + [self._lead] * len(self._leads) + due

    @property
    def overdue(self) -> bool:
        broken = len(self._runs.breakdowns) - self._looked_into
        return len(self._runs) + 10 * broken > self._last + _PATIENCE

    def make_next(self, u: Array, w: Array, P_f: float) -> None:
        trial, early = (self.due(P_f) or [self._ray])[0], self.overdue
        with self._runs.g.checking():
            self._failures += not (passed := trial(u, w, P_f))
        if passed and trial in self._passed_at and self._runs.g.remaining and not early:
            self._passed_at[trial] = P_f
        self._last = len(self._runs)

    def _ray(self, u: Array, w: Array, P_f: float) -> bool:
        """Walk from the origin through a likely failure, and on to the depths of that region."""
        point = u[:, pick(w * (self._surrogate.safety(u) <= 0), 1, self._rng)]
        deeper = _distance(_MATERIAL, P_f) - _distance(1, P_f)
        passed, axes = self._walk(point * (1 + deeper / np.linalg.norm(point))), np.eye(len(u))
        # Variables that seem to matter little may lead to a pole too. A cheap study can look.
        fall = self._surrogate.predict(-axes)[0] - self._surrogate.predict(axes)[0]
        slight = np.where(np.abs(fall) < np.abs(fall).max() / 3, fall, 0)[:, None]
        if slight.any() and not self.doubts and (len(u) < 6 or len(self._runs) < 5 * len(u)):
            passed &= self._walk(slight * (_distance(_MATERIAL, P_f) + 1) / np.linalg.norm(slight))
        return passed

    def _probes(self, u: Array, w: Array, P_f: float) -> bool:
        """Try the far points that are thought safe, and that would expose the most hidden modes.

        A hidden mode is pictured as a plane, and any safe run beyond it rules it out.
        """
        runs, rng, safety = self._runs, self._rng, self._surrogate.safety
        n, beta, safe = len(u), _distance(_HIDDEN, P_f), runs.u[:, runs.g.margin(runs.values) > 0]
        # Real modes often depend on a few of the variables.
        few = rng.choice([-1, 1], (n, 1000))
        few *= rng.random((n, 1000)).argsort(axis=0) < rng.integers(1, 5, 1000)
        normals = unit(np.hstack([few, rng.standard_normal((n, 1000))]), axis=0)
        unseen = (safe.T @ normals < beta).all(axis=0) & (safety(beta * normals) > 0)
        # No one variable goes much farther than it must, since g may have no value there.
        far = (beta + 0.8) * np.sign(normals[:, ::2])
        beyond = (far.T @ normals[:, unseen] > beta) & (safety(far) > 0)[:, None]
        chosen: list[int] = []
        # If learning took few runs, it saw little of the space, and more probes are worth while.
        while beyond.any() and len(chosen) < np.clip(7 * n - len(runs), 10, 30):
            chosen.append(int(beyond.sum(axis=1).argmax()))
            beyond = beyond[:, ~beyond[chosen[-1]]]
        far = far[:, chosen]
        margins = runs.g.margin(runs.add(far))
        deep = margins < -abs(runs.g.margin(runs.values)[0]) / 2  # The first run is at the medians.
        for i in (unforeseen := np.flatnonzero(deep | (margins <= 0) & (safety(far) > 1)))[:3]:
            if all(lead.alpha @ far[:, i] < lead.beta for lead in self._leads):
                surface = Surface(lambda points: runs.g.margin(runs.add(points)), 0.3)
                lead = surface.tangent(far[:, i], margins[i])
                self._leads += [lead] * lead.has_plane
        return not unforeseen.size

    def _lead(self, u: Array, w: Array, P_f: float) -> bool:
        """Try the likely points beyond such a plane, for as long as the surrogate denies them."""
        lead, noise = self._leads[0], self._rng.standard_normal((len(u), 200))
        beta = max(lead.beta, _distance(3, P_f)) + 0.3
        points = noise + np.outer(lead.alpha, beta - lead.alpha @ noise)
        points = points[:, self._surrogate.safety(points) > 0]
        matters = points.shape[1] / 200 * special.ndtr(-lead.beta) > _MATERIAL * P_f
        denied = matters and (self._runs.g.margin(self._runs.add(points[:, :4])) <= 0).any()
        return not denied and bool(self._leads.pop(0))

    def _sides(self, u: Array, w: Array, P_f: float) -> bool:
        """Try a point on each side of the surface, as near as the surrogate is sure of them."""
        order = np.argsort(safety := self._surrogate.safety(u))
        share = np.cumsum(w[order]) / len(w) / P_f
        failed = order[(share < 1 - 2 * _MATERIAL) & (safety[order] < -_SURE)][-40:]
        safe = order[(share > 1 + 2 * _MATERIAL) & (safety[order] > _SURE)][:40]
        # A surrogate that has been caught out must not pass later by luck.
        count = min(1 + 3 * self._failures, 10)
        drawn = [side[pick(w[side], count, self._rng)] for side in (failed, safe) if side.size]
        values = self._runs.add(points := u[:, (chosen := np.unique(np.array(drawn, int)))])
        wrong = (self._runs.g.margin(values) <= 0) != (safety[chosen] <= 0)
        # The noise of g may account for a wrong sign.
        return not (self._surrogate.examine(points, values)[wrong] > _SURE).any()

    def _breakdowns(self, u: Array, w: Array, P_f: float) -> bool:
        """See that the runs with no value, which may be collapses, are accidents or are remote."""
        runs, beta = self._runs, _distance(_MATERIAL, P_f)
        points = runs.u[:, list(runs.breakdowns)[self._looked_into :]]
        # The cause of a remote one may be a single variable, and may begin much nearer.
        axes = np.hstack([np.eye(len(u)), -np.eye(len(u))])
        axes = axes[:, (axes.T @ points > beta).any(axis=1)]
        points = np.hstack([points * beta / np.linalg.norm(points, axis=0).clip(beta), beta * axes])
        points = points[:, self._surrogate.safety(points) > 0]
        for _ in range(3):
            points = 0.98 * points[:, np.isnan(runs.add(0.98 * points)).any(axis=0)]
        self._looked_into = len(runs.breakdowns)
        if points.size and runs.g.remaining:
            self.doubts.append(
                "g has no value in a region that is likely enough to matter: return a negative "
                "number there if the structure has failed, and otherwise a positive one "
                f"({cause_of([*runs.breakdowns.values()][-1])})"
            )
        return True

    def _walk(self, end: Array) -> bool:
        """Look for a pole on the way to a point, and compare signs with the surrogate's."""
        runs, first = self._runs, len(self._runs)
        self._seek_pole(lambda t: end * np.where(runs.discrete[:, None], 1, t))
        sure = self._surrogate.safety(runs.u[:, first:]) > _SURE
        failed = runs.g.margin(runs.values[:, first:]) <= 0
        # To fit g far inside the safe region would cost runs, and would change no sign.
        self._surrogate.ignored += list(first + np.flatnonzero(sure & ~failed | bool(self.doubts)))
        return not (failed & sure).any()

    def _seek_pole(self, ray: Callable[[Array], Array]) -> None:
        """Halve the roughest stretch of a ray, again and again.

        That divides its roughness by 16 if g is smooth and by 2 at a kink. Near a pole it grows.
        """
        runs, t, least = self._runs, np.linspace(0, 1, 5), 0.0
        known = runs.values[:, (runs.u == ray(t[:1])).all(axis=0)][:, :1]
        values = np.hstack([known, runs.add(ray(t[known.shape[1] :]))])
        typical = np.median(np.abs(values), axis=1, keepdims=True)
        for halvings in range(12):
            with np.errstate(all="ignore"):
                roughness = np.abs(np.diff(values, 4)) / 16 / typical
            i = int((roughness := np.nan_to_num(roughness, posinf=0).max(axis=0)).argmax())
            t, values = t[i : i + 5], values[:, i : i + 5]
            failed = runs.g.margin(values) <= 0
            if failed.all() or roughness[i] < max(least, _SMOOTH * 2 ** min(halvings, 8)):
                return
            if halvings > 1 and roughness[i] > _VIOLENT and failed.any() and not failed[-1]:
                where = runs.g.problem._describe(ray(t[failed])[:, -1])
                return self.doubts.append(
                    f"g has a pole: it fails at {where}, and just beyond that is large and "
                    "positive. Multiply g by the denominator that vanishes there, as with "
                    "1 - N/Pe at buckling, and see that it stays negative beyond"
                )
            # The first runs may have come close to the pole by chance, so growth may come late.
            least = min(1.3 * least if halvings else 0.4 * roughness[i], _VIOLENT / 10)
            t = np.linspace(t[0], t[-1], 9)
            values = np.insert(values, [1, 2, 3, 4], runs.add(ray(t[1::2])), axis=1)


def _distance(share: float, P_f: float) -> float:
    """Return the distance of a plane beyond which lies this share of the probability."""
    return -special.ndtri(min(share * P_f, 0.5))
