"""Table 1: each solver on one random LP with 20 variables, none negative, and 15 inequalities."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize

from benchmarks import harness
from linrax_ros.lp import linprog

_VARIABLES, _ROWS = 20, 15
# The solvers take turns, each solving several times in a row.
_TURNS, _SOLVES = 10, 10


class Example(NamedTuple):
    """Minimise `cost @ x` with `matrix @ x <= limits` and `x >= 0`."""

    cost: np.ndarray
    matrix: np.ndarray
    limits: np.ndarray


Solve = Callable[[], object]


def planted_example() -> tuple[Example, np.ndarray]:
    """Return an LP built around its only optimum, so that no solver is the judge of another."""
    rng = np.random.default_rng(0)
    matrix, basic = rng.normal(size=(_ROWS, _VARIABLES)), 10
    used, tight = (rng.permutation(size) < basic for size in (_VARIABLES, _ROWS))
    per_variable, per_row = rng.uniform(0.1, 1, _VARIABLES), rng.uniform(0.1, 1, _ROWS)
    optimum, cost = used * per_variable, ~used * per_variable - (tight * per_row) @ matrix
    return Example(cost, matrix, matrix @ optimum + ~tight * per_row), optimum


def _compiled(function: Callable[..., jax.Array], example: Example) -> Solve:
    arrays = [jnp.asarray(array) for array in example]
    compiled = jax.jit(function)
    return lambda: compiled(*arrays).block_until_ready()


def _ours(example: Example) -> Solve:
    return _compiled(lambda *arrays: linprog(*arrays)[0].x, example)


def _linrax(example: Example) -> Solve:
    import linrax

    return _compiled(lambda *arrays: linrax.linprog(*arrays)[0].x, example)


def _scipy(example: Example) -> Solve:
    return lambda: scipy.optimize.linprog(*example).x


def _highspy(example: Example) -> Solve:
    from benchmarks.lp import highs_model, run_highs

    model, zeros = highs_model(*example), np.zeros(_VARIABLES)
    model.changeColsBounds(_VARIABLES, np.arange(_VARIABLES), zeros, zeros + np.inf)
    return lambda: run_highs([model]) or model.getSolution().col_value


def _cvxpy(example: Example) -> Solve:
    import cvxpy

    x = cvxpy.Variable(_VARIABLES, nonneg=True)
    problem = cvxpy.Problem(
        cvxpy.Minimize(example.cost @ x), [example.matrix @ x <= example.limits]
    )

    def solve() -> np.ndarray:
        # Left to choose, CVXPY would take Gurobi.
        problem.solve(cvxpy.CLARABEL, warm_start=False)
        return x.value

    return solve


def _jaxopt(example: Example) -> Solve:
    import jaxopt

    def solve(cost: jax.Array, matrix: jax.Array, limits: jax.Array) -> jax.Array:
        rows = jnp.vstack([matrix, -jnp.eye(_VARIABLES)]), jnp.pad(limits, (0, _VARIABLES))
        objective = jnp.zeros((_VARIABLES, _VARIABLES)), cost
        return jaxopt.OSQP().run(params_obj=objective, params_ineq=rows).params.primal

    return _compiled(solve, example)


def _mpax(example: Example) -> Solve:
    import mpax

    def solve(cost: jax.Array, matrix: jax.Array, limits: jax.Array) -> jax.Array:
        no_equalities, zeros = (matrix[:0], limits[:0]), jnp.zeros(_VARIABLES)
        problem = mpax.create_lp(
            cost, *no_equalities, -matrix, -limits, zeros, zeros + jnp.inf, use_sparse_matrix=False
        )
        return mpax.r2HPDHG().optimize(problem).primal_solution

    return _compiled(solve, example)


def _gurobi(example: Example) -> Solve:
    import gurobipy

    # Any other licence could call a licence server.
    licence = next(Path(gurobipy.__file__).parent.rglob("gurobi.lic"), None)
    if licence is None:
        raise FileNotFoundError("this gurobipy bundles no licence")
    os.environ["GRB_LICENSE_FILE"] = str(licence)
    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    x = model.addMVar(_VARIABLES, obj=example.cost)
    model.addMConstr(example.matrix, x, "<", example.limits)

    def solve() -> np.ndarray:
        model.reset()
        model.optimize()
        return x.X

    return solve


_SOLVERS = {
    "Ours": _ours,
    "linrax": _linrax,
    "SciPy": _scipy,
    "highspy": _highspy,
    "CVXPY (Clarabel)": _cvxpy,
    "JAXopt (OSQP)": _jaxopt,
    "MPAX (r2HPDHG)": _mpax,
    "Gurobi": _gurobi,
}


def _repeat(solve: Solve) -> None:
    for _ in range(_SOLVES):
        solve()


def main() -> None:
    example, optimum = planted_example()
    solvers, notes, failures = {}, {}, []
    for name, prepare in _SOLVERS.items():
        try:
            begun = time.perf_counter()
            solve = prepare(example)
            x = np.asarray(solve())
        except Exception as error:  # each peer has its own ways of refusing
            reason = f"{type(error).__name__}: {error}".splitlines()[0]
            failures.append([name, f"did not run: {reason}", *"----"])
            continue
        errors = abs(example.cost @ (x - optimum)), abs(x - optimum).max()
        solvers[name] = partial(_repeat, solve)
        notes[name] = [*(f"{error:.0e}" for error in errors), f"{time.perf_counter() - begun:.2f}"]
    seconds = harness.race(solvers, _TURNS)
    rows = [
        [name, f"{1e3 * lap / _SOLVES:.3f}", f"{lap / seconds['Ours']:.1f}", *notes[name]]
        for name, lap in seconds.items()
    ]
    header = ["Time, ms", "Over ours", "Error in cost", "Error in x", "Import, jit, first solve, s"]
    harness.print_table(["Table 1", *header], rows + failures)
