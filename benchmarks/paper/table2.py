"""Table 2: Example 3's tube, by our embedding and by immrax's with each solver refining it."""

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize
from jax import Array

from benchmarks import harness
from benchmarks.paper import examples, peer
from benchmarks.paper.timing import compile_and_run


def scipy_minimum(cost: Array, matrix: Array, limits: Array) -> Array:
    def solve(*arrays: Array) -> np.ndarray:
        answer = scipy.optimize.linprog(*map(np.asarray, arrays), bounds=(None, None))
        return np.float64(answer.fun if answer.success else np.nan)

    value = jax.ShapeDtypeStruct((), cost.dtype)
    return jax.pure_callback(solve, value, cost, matrix, limits, vmap_method="sequential")


def jaxopt_minimum(cost: Array, matrix: Array, limits: Array) -> Array:
    import jaxopt

    objective = jnp.zeros((len(cost), len(cost))), cost
    answer = jaxopt.OSQP().run(params_obj=objective, params_ineq=(matrix, limits))
    return jnp.where(
        answer.state.status == jaxopt.BoxOSQP.SOLVED, cost @ answer.params.primal, jnp.nan
    )


def main() -> None:
    steps = examples.euler_steps(examples.OSCILLATOR_END, examples.OSCILLATOR_STEP)
    ours = compile_and_run(examples.oscillator_tube("table"), steps, runs=21)
    tubes = {
        "Ours, by table": ours,
        "Ours, by simplex": compile_and_run(examples.oscillator_tube("simplex"), steps, runs=5),
        "linrax": compile_and_run(peer.oscillator_tube(), steps, runs=3),
        "SciPy": compile_and_run(peer.oscillator_tube(scipy_minimum), steps),
        "JAXopt (OSQP)": compile_and_run(peer.oscillator_tube(jaxopt_minimum), steps),
    }
    rows = [
        [
            name,
            f"{tube.compile_seconds:.1f}",
            f"{tube.seconds:.3g}",
            f"{examples.final_area(tube.result):.6f}",
            f"{examples.difference(ours.result, tube.result):.1e}",
        ]
        for name, tube in tubes.items()
    ]
    header = ["Table 2", "Compilation, s", "Time, s", "Bound size", "Differs from ours by"]
    harness.print_table(header, rows)
