"""Member forces of a statically determinate plane truss, from the equilibrium of its joints.

The page is book/processes/truss.md, where the bracket has the forces (truss-forces).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rel_core._checks import Array, real_array
from rel_core._labels import axis_labels, last_axis_in_order

Nodes = Mapping[Any, ArrayLike] | ArrayLike
Members = Sequence[Sequence[Any]]
Supports = Mapping[Any, str | ArrayLike]
Loads = Sequence[Mapping[Any, ArrayLike]]

_MAX_NODES = 1000
_REACTIONS = {"pin": [[1.0, 0.0], [0.0, 1.0]], "roller": [[0.0, 1.0]]}


def truss_influence(nodes: Nodes, members: Members, supports: Supports, loads: Loads) -> Array:
    """Return the force in each member of a plane truss per unit of each load, tension positive.

    For a `SeriesSystem`, change the sign of the rows of members that fail in compression.

    Parameters
    ----------
    nodes : dict of name to (x, y), or sequence of (x, y)
        In a sequence, a node's name is its index; in a DataFrame with the columns x and y, it is
        the label of its row. At most 1000 nodes.
    members : sequence of (node, node)
    supports : dict of node to "pin", "roller" or (x, y)
        A "roller" reacts vertically. For any other roller, give the direction of its reaction.
    loads : sequence of dict of node to (x, y)
        For each load, the forces that one unit of it puts on the nodes.

    Returns
    -------
    ndarray, shape (members, loads)

    Raises
    ------
    ValueError
        If the truss is a mechanism (the nodes that can move are named) or is redundant (the
        members that equilibrium leaves undetermined are named).

    Examples
    --------
    >>> truss_influence(
    ...     nodes={"A": (0, 0), "B": (4, 0), "C": (0, 3)},
    ...     members=[("A", "C"), ("A", "B"), ("B", "C")],
    ...     supports={"A": "pin", "B": "roller"},
    ...     loads=[{"C": (1, 0)}],
    ... )
    array([[ 0.75],
           [ 1.  ],
           [-1.25]])
    """
    truss = Truss.read(nodes, members, supports, loads)
    bars = len(truss.ends)
    # One column for each unknown force: what a unit of it does to the joints.
    pulls = np.zeros((len(truss.names), 2, bars + sum(map(len, truss.reactions.values()))))
    for column, (start, end) in enumerate(truss.ends):
        span = truss.points[end] - truss.points[start]
        pulls[start, :, column] = span / np.hypot(*span)
        pulls[end, :, column] = -pulls[start, :, column]
    column = bars
    for node, directions in truss.reactions.items():
        pulls[node, :, column : column + len(directions)] = directions.T
        column += len(directions)
    equilibrium = pulls.reshape(2 * len(truss.names), -1)
    _require_determinate(truss, equilibrium)
    forces = np.linalg.solve(equilibrium, -truss.forces.reshape(-1, len(equilibrium)).T)
    # A member that carries nothing gets an exact zero, not rounding noise with a sign.
    forces[np.abs(forces) <= 1e-12 * np.abs(forces).max(axis=0)] = 0
    return forces[:bars].astype(float)


def _require_determinate(truss: "Truss", equilibrium: Array) -> None:
    motions, values, stresses = np.linalg.svd(equilibrium)
    rank = np.count_nonzero(values > 1e-10 * values[0])
    if rank < len(motions):
        travel = np.linalg.norm(motions[:, rank:].reshape(len(truss.names), -1), axis=1)
        loose = [name for name, moves in zip(truss.names, travel > 1e-8, strict=True) if moves]
        raise ValueError(
            f"the truss is a mechanism: nodes {loose} can move without any member changing "
            "length. Add or rearrange members or supports"
        )
    if rank < len(stresses):
        locked = np.linalg.norm(stresses[rank:, : len(truss.ends)], axis=0) > 1e-8
        spare = [(truss.names[a], truss.names[b]) for a, b in truss.ends[locked]]
        raise ValueError(
            f"the truss is redundant (statically indeterminate) to degree {len(stresses) - rank}: "
            f"equilibrium does not fix the forces in members {spare}. Remove members or supports"
        )


@dataclass(frozen=True, eq=False)
class Truss:
    """The arguments of `truss_influence`, checked, with every node name turned into an index."""

    names: list[Any]
    points: Array
    ends: np.ndarray
    reactions: dict[int, Array]
    forces: Array

    @classmethod
    def read(cls, nodes: Nodes, members: Members, supports: Supports, loads: Loads) -> "Truss":
        if axis_labels(nodes):
            nodes = _by_label(nodes)
        listed: Any = nodes
        if isinstance(nodes, Mapping):
            listed = [_x_first("nodes", point) for point in nodes.values()]
        points = real_array("nodes", listed)
        if points.ndim != 2 or points.shape[1] != 2 or not 2 <= len(points) <= _MAX_NODES:
            raise ValueError(
                f"nodes must be 2 to {_MAX_NODES} (x, y) pairs, got shape {points.shape}"
            )
        names = list(nodes if isinstance(nodes, Mapping) else range(len(points)))

        def index(argument: str, node: Any) -> int:
            if (np.iterable(node) and not isinstance(node, str | tuple)) or node not in names:
                raise ValueError(f"{argument} must name nodes among {names}, got {node!r}")
            return names.index(node)

        ends = []
        for member in members if np.iterable(members) else ():
            if not np.iterable(member) or len(member) != 2:
                raise ValueError(f"members must be pairs of nodes, got {member!r}")
            ends.append([index("members", node) for node in member])
            if not np.ptp(points[ends[-1]], axis=0).any():
                raise ValueError(f"members must join two different points, got {member!r}")
        if not ends:
            raise ValueError(f"members must be one or more pairs of nodes, got {members!r}")

        if not isinstance(supports, Mapping):
            raise ValueError(f"supports must be a dict such as {{0: 'pin'}}, got {supports!r}")
        reactions = {index("supports", node): _reactions(kind) for node, kind in supports.items()}

        if not isinstance(loads, Sequence) or not all(isinstance(x, Mapping) for x in loads):
            raise ValueError(f"loads must be a list of dicts such as {{2: (0, -1)}}, got {loads!r}")
        forces = np.zeros((len(loads), len(names), 2))
        for column, load in enumerate(loads):
            for node, force in load.items():
                forces[column, index("loads", node)] = _vector("each force in loads", force)
        return cls(names, points, np.array(ends), reactions, forces)


def _by_label(table: Any) -> dict[Any, Any]:
    if not table.index.is_unique:
        raise ValueError(f"nodes must have distinct labels, got {list(table.index)}")
    return {name: table.iloc[row] for row, name in enumerate(table.index)}


def _x_first(name: str, pair: Any) -> Any:
    return last_axis_in_order(name, pair, ("x", "y")) if axis_labels(pair) else pair


def _reactions(kind: str | ArrayLike) -> Array:
    if isinstance(kind, str):
        if kind in _REACTIONS:
            return np.array(_REACTIONS[kind])
    elif np.asarray(kind).dtype != bool and (x := _vector("a direction in supports", kind)).any():
        return x[None] / np.hypot(*x)
    raise ValueError(f"supports must be 'pin', 'roller' or a reaction's direction, got {kind!r}")


def _vector(name: str, value: ArrayLike) -> Array:
    vector = real_array(name, _x_first(name, value))
    if vector.shape != (2,):
        raise ValueError(f"{name} must be an (x, y) pair, got {value!r}")
    return vector
