"""Checks on the assumptions of FORM and SORM. Each returns what the user should be told."""

import numpy as np
from scipy import special

from rel_core._checks import Array
from rel_core._polyhedron import sobol
from rel_core.limit_state._form.design_points import MOST_POINTS, DesignPointSearch
from rel_core.limit_state._form.surface import FLAT, Foot
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._running.evaluator import Margin
from rel_core.limit_state._running.model import LARGEST_VALUE
from rel_core.limit_state._running.verdict import ADVICE, NAME_THE_MODES

_COUNTS = {2: "two", 3: "three", 4: "four"}
# A bend of greater curvature is a corner on the scale of one standard deviation.
_SHARPEST = 10.0
# Four digits leave less noise than this, unless all the variables scatter by under about 2%.
_NOISIEST = 0.015


def search_notes(search: DesignPointSearch, problem: Problem) -> list[str]:
    """Say what the search met that its design points leave out."""
    notes = []
    if search.noise > _NOISIEST:
        notes.append(
            f"g is rounded or noisy by about {search.noise:.2g} standard deviations, too "
            f"much for its slope to be trusted; let the model give more digits, or {ADVICE}"
        )
    if search.strays and search.minima:
        stray = search.strays[0]
        nearer = np.linalg.norm(stray) < abs(search.relevant()[0].beta)
        notes.append(
            f"g also changes sign {'nearer the origin' if nearer else 'elsewhere'}, at a distance "
            f"of {np.linalg.norm(stray):.3f} ({problem._describe(stray)}), where a jump or a "
            f"corner leaves no design point. The probability leaves that mode out; "
            f"{NAME_THE_MODES}, or else {ADVICE}"
        )
    if search.capped:
        notes.append(
            f"the search stopped at {MOST_POINTS} design points, and there are more, so the "
            f"probability is too low; {NAME_THE_MODES}"
        )
    return notes


def shape_notes(method: str, feet: list[Foot], saddles: list[Foot], thorough: bool) -> list[str]:
    """Say what the design points themselves show to be wrong with a single plane or paraboloid."""
    if feet[0] in saddles:
        return [
            f"the point at β = {feet[0].beta:.4f} is a saddle of the distance, and no design "
            "point: the surface comes nearer the origin elsewhere, so the probability is wrong; "
            f"{NAME_THE_MODES}"
        ]
    notes = []
    if len(feet) > 1:
        saddle = f" (the point at β = {saddles[0].beta:.4f} is a saddle)" if saddles else ""
        notes.append(
            f"there are {_COUNTS.get(len(feet), len(feet))} design points, at β = "
            f"{', '.join(f'{foot.beta:.4f}' for foot in feet)}{saddle}. The probability is "
            f"that of their union; {NAME_THE_MODES}, or else check it with radial_division"
        )
    if method == "SORM" and _curvature_error(feet[0]) > 0.2:
        notes.append(
            "g is too coarsely rounded for its curvatures to be trusted; let the model give more "
            "digits, or use form or line_sampling"
        )
    correction = feet[0].log_correction if thorough else _correction_by_mean(feet[0])
    if abs(correction) > np.log(2 if method == "FORM" else 10):
        size = f"by a factor of {np.exp(correction):.2g}" if correction < 700 else "without limit"
        notes.append(
            f"the surface is too strongly curved for this method, since the second-order term "
            f"changes the first-order result {size}{'' if thorough else ' or more'}; "
            f"{NAME_THE_MODES}, or else {ADVICE}"
        )
    return notes


def _curvature_error(foot: Foot) -> float:
    """Return the relative error of Breitung's factor: its scatter, and its bias."""
    size, error = foot.used.sum(), abs(foot.beta) * foot.curvature_noise
    return error * size**0.5 / 2 + (error * size) ** 2 / 4


def _correction_by_mean(foot: Foot) -> float:
    """Return a lower bound on the logarithm of Breitung's factor, by Jensen's inequality."""
    term = 1 + foot.beta * foot.mean_curvature()
    return -(len(foot.u) - 1) * np.log(term) / 2 if term > FLAT else np.inf


def corner_notes(foot: Foot) -> list[str]:
    """Notice a corner near the origin, where β is too small for 1 + βκ to show it."""
    if np.abs(foot.curvatures).max(initial=0) < _SHARPEST:
        return []
    return [f"the surface has a corner at the design point; {NAME_THE_MODES}, or else {ADVICE}"]


def far_side_notes(across: Margin, foot: Foot, side: float) -> list[str]:
    """Check that the region goes on behind the design point, over 97% of FORM's probability."""
    shares = np.log([0.95, 0.7, 0.45, 0.25, 0.1, 0.03])
    radii = -special.ndtri_exp(special.log_ndtr(-abs(foot.beta)) + shares)
    values = across(side * np.outer(foot.alpha, radii + 4 * foot.surface.noise))
    # A point where g has no value gets a note of its own.
    crossed = (values <= 0) | (values >= LARGEST_VALUE)
    if crossed.all():
        return []
    return [
        f"the {'failure' if side > 0 else 'safe'} region is a thin band or an island: it begins at "
        f"a distance of {abs(foot.beta):.3f} and has ended by {radii[crossed.argmin()]:.3f}, but "
        f"this method counts everything beyond; {ADVICE}"
    ]


def sample_notes(
    across: Margin, centre: Array, planes: Array, correction: float, flat: bool = False
) -> list[str]:
    """Compare the answer with a small importance sample, scaled to be exact for planes.

    The answer is `correction` times the probability of the region that the planes bound. A
    surface that seems `flat` is held to a tenth, and not to a factor of two.
    """
    offsets = special.ndtri(sobol(len(centre), 128 if len(planes) == 1 else 1024).T)
    points, weights = centre[:, None] + offsets, np.exp(-centre @ offsets)
    assumed = weights * (planes[:, :-1] @ points >= planes[:, -1:]).all(axis=0)
    terms = weights * (across(points) <= 0)
    if not assumed.any():
        return []
    scale = 1 / (correction * assumed.mean())
    ratio = scale * terms.mean()
    noise = scale * np.std(terms - assumed) / np.sqrt(len(terms))
    if abs(ratio - 1) < 0.1 + noise if flat else 0.5 <= ratio <= 2 + noise:
        return []
    return [
        "the surface departs from its approximation near the design point: a small sample there "
        f"finds {ratio:.2g} times the probability; {NAME_THE_MODES}, or else {ADVICE}"
    ]
