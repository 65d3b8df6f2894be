"""The range of linear functions over a polytope {x : lower <= H x <= upper} with a fixed H.

Any weights w with w H = c give c x = w (H x), so interval arithmetic on H x bounds c x, and by LP
duality the best weights give the exact range. The candidates, the dual LP's vertices, do not depend
on `lower` and `upper`: for a small H they are tabulated once, and otherwise the simplex finds them.
"""

import itertools
import math
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from linrax_ros.errors import InputError
from linrax_ros.lp import linprog
from linrax_ros.reach.refined.arguments import Box, checked_array, checked_box

Solver = Literal["auto", "table", "simplex"]

# Choices of n rows of H, up to which `auto` builds a table and up to which one can be asked for.
_SMALL_TABLE, _LARGEST_TABLE = 2_000, 200_000
# Rows that are this close to dependent give weights too inexact to trust.
_WORST_CONDITION = 1e10
# Entries up to which a plain sum is faster than a call into BLAS.
_SMALL_PRODUCT = 4_000


class Ranges:
    """Bounds `objectives @ x` on {x : lower <= directions @ x <= upper}, as tightly as possible.

    Each bound is the value of `scipy.optimize.linprog(±objective, [H; -H], [upper; -lower])` with
    free variables. Calls can be compiled, batched and differentiated in either mode.

    Args:
        directions: H, (m, n) of rank n. It must be concrete, not traced.
        objectives: (k, n). The default is H itself, which gives the paper's interval refinement.
        solver: `table`, `simplex`, or `auto` for a table where H is small.
    """

    def __init__(
        self, directions: ArrayLike, objectives: ArrayLike | None = None, solver: Solver = "auto"
    ) -> None:
        self.directions = _full_rank(directions)
        m, n = self.directions.shape
        self.objectives = self.directions
        if objectives is not None:
            self.objectives = _constant("objectives", objectives, n)
        if solver not in ("auto", "table", "simplex"):
            raise InputError(f"solver: expected auto, table or simplex, got {solver!r}")
        bases = math.comb(m, n)
        if solver == "table" and bases > _LARGEST_TABLE:
            raise InputError(f"solver: a table for {m} by {n} directions is too large; use simplex")
        tabulated = solver == "table" or (solver == "auto" and bases <= _SMALL_TABLE)
        self._table = _dual_vertices(self.directions, self.objectives) if tabulated else None

    def __call__(self, lower: ArrayLike, upper: ArrayLike) -> Box:
        """Return the range (k,) of each objective, given finite bounds (m,).

        Traced bounds that are not finite give NaN. So does an empty polytope, if the objectives
        are the default.
        """
        mid, radius = self._centred(lower, upper)
        least, most = self._ranges(mid, radius)
        rounding = jnp.finfo(mid.dtype).eps ** 0.5 * jnp.max(jnp.abs(mid) + jnp.abs(radius))
        void = jnp.where(jnp.all(least - most <= rounding), 0, jnp.nan)
        return Box(least + void, most + void)

    def on_faces(self, lower: ArrayLike, upper: ArrayLike) -> Box:
        """Return the ranges (2 m, k) on each row's lower face, then on each row's upper face."""
        mid, radius = self._centred(lower, upper)
        m = len(mid)
        if self._table is None:
            sides = jnp.asarray(np.concatenate([-np.eye(m), np.eye(m)]), mid.dtype)
            return jax.vmap(self._ranges)(mid + sides * radius, (1 - abs(sides)) * radius)
        # Flattening one row changes one term of each sum, so the sums are shared by all faces.
        value, spread = _weigh(self._table, mid), _weigh(abs(self._table), radius)
        own = np.concatenate([-self._table, self._table]).transpose(1, 2, 0).astype(mid.dtype)
        radii = jnp.concatenate([radius, radius])
        ranges = _tightest(value[..., None] + own * radii, spread[..., None] - abs(own) * radii)
        return Box(ranges.lower.T, ranges.upper.T)

    def _centred(self, lower: ArrayLike, upper: ArrayLike) -> tuple[Array, Array]:
        box = checked_box("bounds", (lower, upper), len(self.directions))
        low, high = map(jnp.asarray, box)
        return (low + high) / 2, (high - low) / 2

    def _ranges(self, mid: Array, radius: Array) -> Box:
        weights: Any = self._solve(mid, radius) if self._table is None else self._table
        return _tightest(_weigh(weights, mid), _weigh(abs(weights), radius))

    def _solve(self, mid: Array, radius: Array) -> Array:
        """Return each objective's best weights (m, 3, k): for its maximum, minimum, and a spare."""
        h, inverse = self.directions, np.linalg.pinv(self.directions)
        # At the optimum the weights are stationary, so the derivative need not pass through them.
        mid, radius = lax.stop_gradient((mid, radius))
        offset = mid - (h @ inverse).astype(mid.dtype) @ mid
        # Rounding can leave a face of zero width empty, and its dual unbounded.
        reach = radius + 64 * jnp.finfo(mid.dtype).eps * jnp.max(jnp.abs(mid) + radius)
        cost = jnp.concatenate([reach + offset, reach - offset])
        rows = jnp.asarray(np.concatenate([h, -h]).T, mid.dtype)

        def best(objective: Array) -> Array:
            step, kind = linprog(cost, A_eq=rows, b_eq=objective)
            # The dual is unbounded only where the polytope is empty.
            failure = jnp.where(kind.bounded, 0, jnp.nan)
            return jnp.where(kind.success, step.x[: len(h)] - step.x[len(h) :], failure)

        targets = jnp.asarray(np.stack([self.objectives, -self.objectives]), mid.dtype)
        highest, lowest = jax.vmap(jax.vmap(best))(targets)
        spare = _plain_weights(h, self.objectives).astype(mid.dtype)
        weights = jnp.stack([highest, -lowest, spare])
        # Restoring w H = c exactly keeps the bound valid even after a failed solve.
        weights += (targets[0] - weights @ h.astype(mid.dtype)) @ inverse.astype(mid.dtype)
        return weights.transpose(2, 0, 1)


def refine(
    directions: ArrayLike, lower: ArrayLike, upper: ArrayLike, solver: Solver = "auto"
) -> Box:
    """Return the smallest box that holds every `directions @ x` from `lower` to `upper`.

    It is NaN if there is no such x. Keep a `Ranges` instead to refine many boxes with one table.
    """
    return Ranges(directions, solver=solver)(lower, upper)


def _constant(name: str, rows: ArrayLike, columns: int | None) -> np.ndarray:
    matrix = checked_array(name, rows, None, columns)
    if not isinstance(matrix, np.ndarray) or matrix.size == 0:
        raise InputError(f"{name}: expected a matrix that is neither empty nor traced")
    return matrix.copy()


def _full_rank(directions: ArrayLike) -> np.ndarray:
    matrix = _constant("directions", directions, None)
    # Stricter than the table's test of n rows, so that some choice of them passes it.
    sizes = np.linalg.svd(_unit_rows(matrix), compute_uv=False)
    rank = np.count_nonzero(sizes > sizes.max() * (100 / _WORST_CONDITION))
    if rank < matrix.shape[1]:
        raise InputError(
            f"directions: the rank is {rank}, so {matrix.shape[1]} states are not all bounded"
        )
    return matrix


def _unit_rows(matrix: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(matrix, axis=1, keepdims=True)
    return matrix / np.where(lengths > 0, lengths, 1)


def _plain_weights(directions: np.ndarray, objectives: np.ndarray) -> np.ndarray:
    """Return weights (k, m) that need no LP: an objective's own row, where it is one."""
    same = (objectives[:, None] == directions).all(axis=2)
    own = np.eye(len(directions))[same.argmax(axis=1)]
    return np.where(same.any(axis=1)[:, None], own, objectives @ np.linalg.pinv(directions))


def _dual_vertices(directions: np.ndarray, objectives: np.ndarray) -> np.ndarray:
    """Return weights (m, vertices, k): each way to write an objective by n independent rows."""
    m, n = directions.shape
    bases = np.array(list(itertools.combinations(range(m), n)))
    bases = bases[np.linalg.cond(_unit_rows(directions)[bases]) < _WORST_CONDITION]
    # Without the leading axis, NumPy 1 would read the objectives as one vector for each basis.
    solved = np.linalg.solve(directions[bases].transpose(0, 2, 1), objectives.T[None])
    lengths = np.linalg.norm(directions, axis=1)
    distinct = []
    for objective, columns in zip(objectives, solved.transpose(2, 0, 1), strict=True):
        weights = np.zeros((len(bases), m))
        np.put_along_axis(weights, bases, columns, axis=1)
        # Independent rows write an objective in one way only, so the rows used name the vertex.
        used = abs(weights) * lengths > 1e-14 * np.linalg.norm(objective)
        distinct.append((weights * used)[np.unique(used, axis=0, return_index=True)[1]])
    most = max(map(len, distinct))
    return np.stack([np.resize(weights, (most, m)) for weights in distinct]).transpose(2, 1, 0)


def _weigh(weights: Array | np.ndarray, values: Array) -> Array:
    weights = weights.astype(values.dtype)
    if weights.size > _SMALL_PRODUCT:
        return jnp.tensordot(values, weights, 1, precision=lax.Precision.HIGHEST)
    return jnp.sum(weights * values[:, None, None], axis=0)


def _tightest(value: Array, spread: Array) -> Box:
    return Box(jnp.max(value - spread, axis=0), jnp.min(value + spread, axis=0))
