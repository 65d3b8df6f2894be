"""The condensed tableau, which has no slack or split columns, and the pivot that updates it."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.lp.problem import joined
from linrax_ros.lp.reductions import entry
from linrax_ros.lp.tolerances import CANCELLED

NOWHERE = -1
# LLVM unrolls a shorter row's update into scalar code, at three times the cost of vectors of four.
_LANES, _LEAST_VECTORISED = 4, 20
# A short row is not worth padding, and a long one takes longer to compile for little gain.
_LEAST_PADDED, _MOST_PADDED = 10, 64


class Facts(NamedTuple):
    """What a variable takes along when it changes sides. All are floats, so that they stack."""

    name: Array
    lower: Array
    upper: Array
    cost: Array
    weight: Array  # below one where a small rate may be an error in the data
    misplaced: Array  # one if it has yet to change sides while a basis is being rebuilt


_FACTS = len(Facts._fields)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Variables:
    """The variables of the tableau's rows or of its columns, or a single one.

    Each has a column of `table`, which holds its `Facts` and which a pivot moves in one piece.
    """

    value: Array
    table: Array

    @cached_property
    def facts(self) -> Facts:
        return Facts(*(lax.index_in_dim(self.table, i, keepdims=False) for i in range(_FACTS)))

    def settled_at(self, index: Array) -> "Variables":
        """Return one variable, which is no longer misplaced."""
        kept = np.array([name != "misplaced" for name in Facts._fields])
        column = lax.select(kept, entry(self.table, index, 1), np.zeros(_FACTS, self.table.dtype))
        return Variables(entry(self.value, index), column)


class Tableau(NamedTuple):
    """`rates` (m, n) holds the change of each `basic` variable per unit of each `held` one.

    During a walk it may have further columns, of zeros.
    """

    rates: Array
    held: Variables
    basic: Variables


class Move(NamedTuple):
    """A step along one column, which ends in a pivot unless `row` is `NOWHERE`.

    Attributes:
        column, row: Where `into_column` and `into_row` are put.
        distance: The change of the column's variable.
        down: (m,) The column's rates.
        across: (n,) The row's rates over the pivot; zero without a pivot.
    """

    column: Array
    row: Array
    into_column: Variables
    into_row: Variables
    distance: Array
    down: Array
    across: Array


def quickest_shape(m: int, n: int) -> tuple[int, int]:
    """Return the nearest larger shape whose loops a CPU runs in whole vectors."""
    rows, columns = (size if size < _LEAST_PADDED else size + -size % _LANES for size in (m, n))
    return max(rows, 1), columns if n < _MOST_PADDED else n


def widened(rates: Array) -> Array:
    """Add columns of zeros, if the rows are so short that LLVM would update them entry by entry."""
    n = rates.shape[1]
    if _LEAST_PADDED <= n < _LEAST_VECTORISED:
        return jnp.pad(rates, ((0, 0), (0, _LEAST_VECTORISED - n)))
    return rates


def no_move(tableau: Tableau) -> Move:
    m, n = tableau.rates.shape
    zero, table, down, across = (
        jnp.zeros(shape, tableau.rates.dtype) for shape in ((), _FACTS, m, n)
    )
    nowhere, nobody = jnp.int32(NOWHERE), Variables(zero, table)
    return Move(nowhere, nowhere, nobody, nobody, zero, down, across)


def apply(tableau: Tableau, move: Move) -> Tableau:
    rates, held, basic = tableau
    m, n = rates.shape
    in_row = lax.iota(np.int32, m) == move.row
    in_column = lax.iota(np.int32, n) == lax.select(move.row == NOWHERE, move.row, move.column)
    kept = jnp.where(in_row[:, None] | in_column, 0, rates)
    rates = kept - jnp.where(in_row, 1, move.down)[:, None] * move.across
    # Exact zeros keep rounding errors from being taken for pivots.
    rates = jnp.where(abs(rates) < CANCELLED[rates.dtype.name] * abs(kept), 0, rates)
    values = jnp.where(in_row, move.into_row.value, basic.value + move.distance * move.down)
    return Tableau(
        rates,
        jax.tree.map(partial(_put, index=move.column), held, move.into_column),
        Variables(values, _put(basic.table, move.into_row.table, move.row)),
    )


def bordered(rates: Array, values: Array, prices: Array, fun: Array) -> Array:
    """Return the tableau as `Solution` shows it."""
    return joined(joined(rates.T, values[None]).T, joined(prices, fun[None])[None])


def _put(array: Array, new: Array, index: Array) -> Array:
    """Replace one entry along the last axis, unless the index is `NOWHERE`."""
    new = lax.select(index == NOWHERE, entry(array, index, new.ndim), new)
    return lax.dynamic_update_index_in_dim(
        array, new, index, new.ndim, allow_negative_indices=False
    )
