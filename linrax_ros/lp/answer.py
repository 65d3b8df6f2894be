"""What `solve_lp` returns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from linrax_ros.lp.problem import Blocks
from linrax_ros.lp.results import Status

RAYS = ("dual_ray", "primal_ray", "ray_origin")
_MOST_NAMED = 10


class _Fields(NamedTuple):
    status: Status
    x: np.ndarray
    fun: float
    duals_ub: np.ndarray
    duals_eq: np.ndarray
    reduced_costs: np.ndarray
    iterations: int


class Answer(_Fields):
    """What `solve_lp` found. The fields mean what they do in `Solution`, and are NumPy's.

    The rays are attributes beside the seven fields that the tuple unpacks to. Each is empty unless
    the status calls for it, and is scaled so that its largest entry is 1 or -1.

    Attributes:
        dual_ray: (m,) The proof of `INFEASIBLE`. It is zero if two bounds cross.
        primal_ray: (n,) The proof of `UNBOUNDED`, along with `ray_origin`.
        ray_origin: (n,) A feasible point.
    """

    dual_ray = primal_ray = ray_origin = np.empty(0)

    @property
    def success(self) -> bool:
        return self.status == Status.OPTIMAL

    def _replace(self, **changes: Any) -> "Answer":  # type: ignore[override]
        """Return a copy with these fields or rays changed."""
        rays = {name: changes.pop(name, getattr(self, name)) for name in RAYS}
        answer = super()._replace(**changes)
        vars(answer).update(rays)
        return answer

    def cause(self, variables: Sequence[str], rows: Sequence[str]) -> str:
        """Say, by these names, what a ray involves. Without a ray there is nothing to say."""
        if self.status == Status.UNBOUNDED:
            return f"without limit: {_foremost(self.primal_ray, variables)}"
        if self.status != Status.INFEASIBLE:
            return ""
        if not self.dual_ray.any():
            return "in conflict: a variable's own bounds"
        return f"in conflict, given the bounds: {_foremost(self.dual_ray, rows)}"


def names_by_index(**counts: int) -> list[str]:
    """Return names such as `b_ub[0]`, for vectors of these lengths in turn."""
    return [f"{name}[{index}]" for name, count in counts.items() for index in range(count)]


def row_names(blocks: Blocks) -> list[str]:
    return names_by_index(b_ub=blocks.inequalities, b_eq=blocks.rows - blocks.inequalities)


def _foremost(ray: np.ndarray, names: Sequence[str]) -> str:
    involved = [names[index] for index in np.argsort(-abs(ray), kind="stable") if ray[index]]
    more = len(involved) - _MOST_NAMED
    return ", ".join(involved[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
