"""The plastic collapse of a portal frame.

The page is book/events/load_combination.md: (combination-beam), (combination-sway),
(combination-combined).
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, broadcast, real_array, real_number, unwrap
from rel_core._labels import paired


@dataclass(frozen=True)
class PortalFrame:
    """A rigid-plastic portal, loaded vertically at midspan and horizontally at the beam's level.

    Give it as the `capacity` of `failure_probability` or `simulate`: the sustained load is then the
    vertical force, and the shocks are the horizontal one. Either may act in either direction.

    Parameters
    ----------
    span, height : float
    column_moment, beam_moment : float
        Plastic moments. At a knee, the hinge forms in the weaker member.
    fixed_bases : bool
        By default the bases are pinned.

    Examples
    --------
    >>> frame = PortalFrame(span=8, height=4, column_moment=150, beam_moment=200)
    >>> frame.margins(vertical=100, horizontal=50)
    {'beam': 300.0, 'sway': 100.0, 'combined': 100.0}
    """

    span: float
    height: float
    column_moment: float
    beam_moment: float
    _: KW_ONLY
    fixed_bases: bool = False

    def __post_init__(self) -> None:
        for name in ("span", "height", "column_moment", "beam_moment"):
            object.__setattr__(self, name, real_number(name, getattr(self, name), above=0))
        if not isinstance(self.fixed_bases, bool | np.bool_):
            raise ValueError(f"fixed_bases must be True or False, got {self.fixed_bases!r}")

    def margins(self, vertical: ArrayLike, horizontal: ArrayLike) -> dict[str, float | Array]:
        """Return each mechanism's plastic work less the loads' work, per unit of rotation.

        The frame collapses when any of the three is 0 or less.

        Parameters
        ----------
        vertical, horizontal : array_like
            The two forces.
        """
        vertical, horizontal = paired(vertical=vertical, horizontal=horizontal)
        vertical, horizontal = broadcast(
            vertical=real_array("vertical", vertical),
            horizontal=real_array("horizontal", horizontal),
        )
        sagging, swaying = np.abs(vertical) * self.span / 2, np.abs(horizontal) * self.height
        knees = 2 * min(self.column_moment, self.beam_moment)
        bases = 2 * self.column_moment if self.fixed_bases else 0.0
        midspan = 2 * self.beam_moment
        return {
            "beam": unwrap(knees + midspan - sagging),
            "sway": unwrap(knees + bases - swaying),
            "combined": unwrap(knees + midspan + bases - sagging - swaying),
        }

    def vertical_capacity(self, horizontal: ArrayLike) -> float | Array:
        """Return the vertical force that brings collapse: the edge of the safe domain.

        Parameters
        ----------
        horizontal : array_like
            The horizontal force acting with it. If this alone brings collapse, the result is 0.

        Examples
        --------
        >>> print(PortalFrame(8, 4, 150, 200).vertical_capacity([0, 50, 80]))
        [175. 125.   0.]
        """
        spare = self.margins(0.0, horizontal)
        capacity = np.minimum(spare["beam"], spare["combined"]) * 2 / self.span
        return unwrap(np.where(spare["sway"] > 0, capacity, 0.0))
