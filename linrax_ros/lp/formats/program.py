"""An LP as a file states it."""

from dataclasses import dataclass, field

import numpy as np

from linrax_ros.lp.answer import Answer, names_by_index, row_names
from linrax_ros.lp.bounds import Bounds
from linrax_ros.lp.buckets import solve_lp
from linrax_ros.lp.problem import Blocks


@dataclass(frozen=True)
class Program:
    """Minimise or maximise `c @ x + constant`.

    Attributes:
        row_signs: -1 for each inequality that the file has as "at least", and 1 for the others.
        names: Lists for `variables`, `rows_ub` and `rows_eq`, where the format has names.
    """

    blocks: Blocks
    maximize: bool = False
    constant: float = 0.0
    row_signs: np.ndarray | float = 1.0
    names: dict[str, list[str]] = field(default_factory=dict)

    @property
    def variables(self) -> list[str]:
        return self.names.get("variables") or names_by_index(x=len(self.blocks.c))

    @property
    def rows(self) -> list[str]:
        """The constraints' names, with the inequalities first."""
        if self.names:
            return self.names["rows_ub"] + self.names["rows_eq"]
        return row_names(self.blocks)

    def solve(self) -> Answer:
        """Return the answer with the objective and its rates of change in the file's own terms."""
        c, *constraints, lower, upper = self.blocks
        sense = -1.0 if self.maximize else 1.0
        answer = solve_lp(sense * c, *constraints, bounds=Bounds(lower, upper))
        if answer.dual_ray.size:
            signs = np.ones(self.blocks.rows)
            signs[: self.blocks.inequalities] = self.row_signs
            return answer._replace(dual_ray=signs * answer.dual_ray + 0.0)
        if not answer.success:
            return answer
        # Adding zero turns -0.0 into 0.0.
        return answer._replace(
            x=answer.x + 0.0,
            fun=sense * answer.fun + self.constant,
            duals_ub=sense * self.row_signs * answer.duals_ub + 0.0,
            duals_eq=sense * answer.duals_eq + 0.0,
            reduced_costs=sense * answer.reduced_costs + 0.0,
        )
