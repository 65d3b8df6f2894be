"""Time-varying LQR gains. They only make the tube thin: the certificate holds for any gains."""

import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.kernels import product


def lqr_gains(
    transitions: Array, input_effects: Array, state_weights: Array, input_weights: Array
) -> Array:
    """Return gains (N, m, n), signed so that the input is `feedforward + gain @ error`."""
    q, r = jnp.diag(state_weights), jnp.diag(input_weights)

    def backward(value: Array, period: tuple[Array, Array]) -> tuple[Array, Array]:
        a, b = period
        pull = product(b.T, value)
        gain = -_solve_definite(r + product(pull, b), product(pull, a))
        value = q + product(product(a.T, value), a + product(b, gain))
        return (value + value.T) / 2, gain

    return lax.scan(backward, q, (transitions, input_effects), reverse=True)[1]


def _solve_definite(matrix: Array, right: Array) -> Array:
    """Eliminate without pivoting. LAPACK would stop XLA from making the loop one kernel."""
    size = len(matrix)
    rows = list(jnp.concatenate([matrix, right], axis=1))
    for i in range(size):
        pivot = rows[i] / rows[i][i]
        rows = [pivot if j == i else row - row[i] * pivot for j, row in enumerate(rows)]
    return jnp.stack(rows)[:, size:]
