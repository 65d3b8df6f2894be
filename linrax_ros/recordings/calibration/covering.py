"""The cheapest x >= 0 with `rows @ x >= needs`, for far more rows than one LP can hold."""

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.lp import solve_lp

# The LP holds the rows that bind and the most violated ones, and always fills one bucket.
_WORKING_ROWS = 128
_MOST_ROUNDS = 200
_TOLERANCE = 1e-6
_MOST_KEPT = 400_000  # rows


class Covering:
    """Rows are added batch by batch, and `solve` generates those that the simplex needs.

    Past a limit, the slackest rows are dropped. x then stays above the share of its present value
    that they need, so that they still hold.
    """

    def __init__(self, cost: np.ndarray, highest: np.ndarray | float = np.inf) -> None:
        self._cost = np.maximum(cost, 1e-9 * cost.max())
        self._lowest, self._highest = np.zeros(len(cost)), np.broadcast_to(highest, len(cost))
        self._rows = np.empty((0, len(cost)))

    def add(self, rows: np.ndarray, needs: np.ndarray) -> None:
        if len(self._rows) > _MOST_KEPT:
            self._forget()
        wanting = needs > _TOLERANCE
        self._rows = np.concatenate([self._rows, rows[wanting] / needs[wanting, None]])

    def solve(self) -> np.ndarray:
        x, working = self._lowest, np.empty(0, int)
        for _ in range(_MOST_ROUNDS):
            met = self._rows @ x if x.any() else self._rows @ (1 / self._cost) * _TOLERANCE
            if met.min(initial=1) >= 1 - _TOLERANCE:
                break
            binding = working[np.argsort(met[working], kind="stable")[: _WORKING_ROWS // 2]]
            # Like rows are violated alike, so a spread of them teaches more than the worst few.
            violated = np.flatnonzero(met < 1 - _TOLERANCE)
            ranks = np.geomspace(1, len(violated), _WORKING_ROWS - len(binding)).astype(int) - 1
            working = np.union1d(binding, violated[np.argsort(met[violated])[ranks]])
            x = self._cheapest(self._rows[working])
        # Whatever the solver's tolerance left short is made up.
        return x / min((self._rows @ x).min(initial=1), 1)

    def _cheapest(self, rows: np.ndarray) -> np.ndarray:
        rows = np.resize(rows, (_WORKING_ROWS, rows.shape[1])) / self._cost
        limits = self._lowest * self._cost, self._highest * self._cost
        answer = solve_lp(np.ones(len(self._cost)), -rows, -np.ones(len(rows)), bounds=limits)
        if not answer.success:
            raise InputError(f"no bounds were found that hold the log: {answer.status.message}")
        return np.maximum(answer.x / self._cost, self._lowest)

    def _forget(self) -> None:
        x = self.solve()
        met = self._rows @ x
        least_dropped = np.partition(met, _MOST_KEPT // 4)[_MOST_KEPT // 4]
        self._lowest = np.minimum(np.maximum(self._lowest, x / least_dropped), self._highest)
        self._rows = self._rows[met < least_dropped]
