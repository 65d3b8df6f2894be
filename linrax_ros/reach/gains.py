"""Time-varying LQR gains. They only make the tube thin: the certificate holds for any gains."""

import jax.numpy as jnp
from jax import Array, lax

from linrax_ros.kernels import product, solve_unpivoted


def lqr_gains(
    transitions: Array, input_effects: Array, state_weights: Array, input_weights: Array
) -> Array:
    """Return gains (N, m, n), signed so that the input is `feedforward + gain @ error`."""
    q, r = jnp.diag(state_weights), jnp.diag(input_weights)

    def backward(value: Array, period: tuple[Array, Array]) -> tuple[Array, Array]:
        a, b = period
        pull = product(b.T, value)
        gain = -solve_unpivoted(r + product(pull, b), product(pull, a))
        value = q + product(product(a.T, value), a + product(b, gain))
        return (value + value.T) / 2, gain

    return lax.scan(backward, q, (transitions, input_effects), reverse=True)[1]
