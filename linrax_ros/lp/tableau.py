"""The condensed tableau, which has no slack or split columns, and the pivot that updates it."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from linrax_ros.kernels import choose
from linrax_ros.lp.problem import joined
from linrax_ros.lp.reductions import entry
from linrax_ros.lp.tolerances import CANCELLED

NOWHERE = -1


class Variables(NamedTuple):
    """The variables of the tableau's rows or of its columns, or a single one.

    `misplaced` marks those that have yet to change sides while a basis is being rebuilt.
    """

    name: Array
    value: Array
    lower: Array
    upper: Array
    cost: Array
    misplaced: Array

    def at(self, index: Array) -> "Variables":
        return Variables(*(entry(array, index) for array in self))


class Tableau(NamedTuple):
    """`rates` (m, n) holds the change of each `basic` variable per unit of each `held` one."""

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


def no_move(tableau: Tableau) -> Move:
    m, n = tableau.rates.shape
    nobody = Variables(*(jnp.zeros((), array.dtype) for array in tableau.held))
    zeros = (jnp.zeros(shape, tableau.rates.dtype) for shape in ((), m, n))
    return Move(jnp.int32(NOWHERE), jnp.int32(NOWHERE), nobody, nobody, *zeros)


def apply(tableau: Tableau, move: Move) -> Tableau:
    rates, held, basic = tableau
    m, n = rates.shape
    in_row, in_column = lax.iota(np.int32, m) == move.row, lax.iota(np.int32, n) == move.column
    kept = jnp.where(in_row[:, None] | (in_column & (move.row != NOWHERE)), 0, rates)
    rates = kept - jnp.where(in_row, 1, move.down)[:, None] * move.across
    # Exact zeros keep rounding errors from being taken for pivots.
    rates = jnp.where(abs(rates) < CANCELLED[rates.dtype.name] * abs(kept), 0, rates)
    basic = basic._replace(value=basic.value + move.distance * move.down)
    return Tableau(
        rates, choose(in_column, move.into_column, held), choose(in_row, move.into_row, basic)
    )


def bordered(rates: Array, values: Array, prices: Array, fun: Array) -> Array:
    """Return the tableau as `Solution` shows it."""
    return joined(joined(rates.T, values[None]).T, joined(prices, fun[None])[None])
