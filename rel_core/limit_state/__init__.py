"""The probability that a limit-state function g of random variables is zero or less.

State the problem once, as a `Problem`, and hand it to any of eight methods.

- `radial_division` is the first choice up to about ten variables, whatever the shape of g.
- `form` and `sorm` are approximations that need few evaluations and rank the variables.
- `line_sampling` and `importance_sampling` correct them by sampling round their design points.
- `subset_simulation` suits many variables.
- `active_learning` needs only dozens of evaluations, and is for a g that takes seconds or more.
- `monte_carlo` assumes nothing, and costs about ``1 / (rtol**2 * probability)`` evaluations.

If the structure can fail in several ways, name the modes: see `Problem`. Every method takes them,
whatever their units, and `system_bounds` brackets a series system.

Where g has no value (it gives NaN, or raises), the point counts as safe if the probability of all
such points is under 1% of the answer, or 10% for FORM and SORM. A warning then bounds the effect.
Otherwise the run stops with an error that names the point. `active_learning` has its own rule.

Every method takes these options for costly models.

``max_evaluations``
    The most points at which g may be evaluated. A run that your own limit stops gives a warning.
    One that spends the method's usual budget, and is still out by 10%, raises `ConvergenceError`.
``executor``
    Any `concurrent.futures.Executor`, to which batches of points are sent. The result is the
    same with it as without. For a process pool, g must be defined at the top level of a module.
``batch_size``
    The most points in one call of g, or in one task of the executor.
``progress``
    Whether to draw a progress bar on standard error.

Examples
--------
>>> from scipy import stats
>>> from rel_core import limit_state
>>> problem = limit_state.Problem(
...     lambda strength, load: strength - load,
...     {"strength": stats.norm(350, 30), "load": stats.norm(200, 40)},
... )
>>> print(f"{limit_state.radial_division(problem).probability:.3e}")
1.350e-03
"""

from rel_core.limit_state._form.bounds import system_bounds
from rel_core.limit_state._form.form import form
from rel_core.limit_state._form.sorm import sorm
from rel_core.limit_state._learning.active_learning import active_learning
from rel_core.limit_state._problem.problem import Problem
from rel_core.limit_state._radial.directions import direction_set
from rel_core.limit_state._radial.radial_division import radial_division
from rel_core.limit_state._radial.rays import ray_crossings
from rel_core.limit_state._results import (
    DesignPoint,
    DesignPointResult,
    LearningResult,
    RadialResult,
    Result,
    SubsetResult,
    SystemBounds,
)
from rel_core.limit_state._sampling.importance_sampling import importance_sampling
from rel_core.limit_state._sampling.line_sampling import line_sampling
from rel_core.limit_state._sampling.monte_carlo import monte_carlo
from rel_core.limit_state._sampling.subset_simulation import subset_simulation

__all__ = [
    "DesignPoint",
    "DesignPointResult",
    "LearningResult",
    "Problem",
    "RadialResult",
    "Result",
    "SubsetResult",
    "SystemBounds",
    "active_learning",
    "direction_set",
    "form",
    "importance_sampling",
    "line_sampling",
    "monte_carlo",
    "radial_division",
    "ray_crossings",
    "sorm",
    "subset_simulation",
    "system_bounds",
]
