"""The paper's refined embedding system: a polytope whose faces move as fast as any state on them.

Each face of {x : lower <= H x <= upper} is boxed by LP refinement, and interval arithmetic on that
box bounds the face's speed. Euler's error is not bounded and, with a gain, Jacobians are
taken on the face and at the feedforward input alone, as in the paper. So a tube is not a proof.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from linrax_ros.errors import InputError
from linrax_ros.kernels import product
from linrax_ros.reach.refined.arguments import Bounds, Box, checked_array, checked_box, require
from linrax_ros.reach.refined.inclusion import include
from linrax_ros.reach.refined.refinement import Ranges, Solver


class EmbeddedTube(NamedTuple):
    """The polytopes `lower[k] <= directions @ x <= upper[k]`, at the start and after each step.

    The bounds are infinite or NaN from where the tube diverges or a step turns it inside out.
    """

    times: Array  # (N + 1,)
    lower: Array  # (N + 1, m)
    upper: Array  # (N + 1, m)
    centres: Array  # (N + 1, n) the undisturbed run from the middle of the start


class _Step(NamedTuple):
    length: Array
    inputs: Array | None
    gain: Array | None


class EmbeddingSystem:
    """Reachable sets of dx/dt = dynamics(x, u, w), as polytopes with fixed `directions`.

    Args:
        dynamics: A JAX function of the state, then the inputs and the disturbance if `tube` is
            given them. An operation that immrax cannot bound soundly raises `InputError`.
        directions: H, (m, n) of rank n. The identity gives plain interval analysis.
        solver: How the refinement LPs are solved; see `Ranges`.
    """

    def __init__(
        self, dynamics: Callable[..., Array], directions: ArrayLike, solver: Solver = "auto"
    ) -> None:
        self._dynamics = dynamics
        self._refine = Ranges(directions, solver=solver)
        self.directions = self._refine.directions
        self._enclose = Ranges(directions, np.eye(self.directions.shape[1]), solver)
        self._compiled = jax.jit(self._integrate)

    def lift(self, lower: ArrayLike, upper: ArrayLike) -> Box:
        """Return the bounds (m,) on `directions @ x` over a box (n,) of states."""
        return _linear_image(
            self.directions, checked_box("box", (lower, upper), self.directions.shape[1])
        )

    def tube(
        self,
        start: Bounds,
        steps: ArrayLike,
        inputs: ArrayLike | None = None,
        disturbance: Bounds | None = None,
        gain: ArrayLike | None = None,
    ) -> EmbeddedTube:
        """Integrate by Euler's method. The call can be compiled, batched and differentiated.

        Args:
            start: Lower and upper bounds (m,) on `directions @ x`; see `lift`.
            steps: The length of each of N steps.
            inputs: (N, p), each held for its step.
            disturbance: Lower and upper bounds (q,).
            gain: (p, n) or (N, p, n). The input is then `inputs[k] + gain @ (x - centres[k])`, and
                rates are bounded by interval Jacobians instead of the natural inclusion function.
        """
        m, n = self.directions.shape
        lengths = checked_array("steps", steps, None)
        require(lengths > 0, "steps: each must be positive")
        held = None if inputs is None else checked_array("inputs", inputs, len(lengths), None)
        gains = None
        if gain is not None:
            if held is None:
                raise InputError("gain: needs the inputs to which its feedback is added")
            shape = (*held.shape, n)
            given = checked_array("gain", gain, *(shape if np.ndim(gain) == 3 else shape[1:]))
            gains = jnp.broadcast_to(given, shape)
        pushes = None if disturbance is None else checked_box("disturbance", disturbance, None)
        return self._compiled(checked_box("start", start, m), _Step(lengths, held, gains), pushes)

    def _integrate(self, start: Box, steps: _Step, disturbance: Box | None) -> EmbeddedTube:
        calm = None if disturbance is None else jnp.zeros_like(disturbance.lower)

        def settle(polytope: EmbeddedTube) -> tuple[EmbeddedTube, Box]:
            # Refining makes every face touch the polytope, so that none is empty. An empty
            # polytope overlaps nothing, so it must not pass for part of a tube.
            tight = self._refine(polytope.lower, polytope.upper)
            void = jnp.where(jnp.isnan(tight.lower), jnp.nan, 0)
            voided = polytope._replace(lower=polytope.lower + void, upper=polytope.upper + void)
            return voided, tight

        # Recomputing a step is faster than storing its thousands of intermediates for reverse mode.
        @partial(jax.checkpoint, prevent_cse=False)
        def advance(carry: tuple[EmbeddedTube, Box], step: _Step) -> tuple[tuple, EmbeddedTube]:
            now, tight = carry
            drift = self._rate(now.centres, step.inputs, calm)

            def bound_rates(face: Box) -> Box:
                if step.gain is None:
                    return include(self._rate, face, step.inputs, disturbance)
                return self._mean_value_form(face, now.centres, drift, step, disturbance)

            lower, upper = _move(now, self._face_speeds(*tight, bound_rates), step.length)
            centre = now.centres + step.length * drift
            later, tight = settle(EmbeddedTube(now.times + step.length, lower, upper, centre))
            return (later, tight), later

        box = self._enclose(*start)
        centre = (box.lower + box.upper) / 2
        first, tight = settle(EmbeddedTube(jnp.zeros((), centre.dtype), *start, centre))
        rest = lax.scan(advance, (first, tight), steps)[1]
        return jax.tree.map(lambda head, tail: jnp.concatenate([head[None], tail]), first, rest)

    def _rate(self, state: Array, *others: Array | None) -> Array:
        rate = jnp.asarray(self._dynamics(state, *(each for each in others if each is not None)))
        if rate.shape != state.shape:
            raise InputError(f"dynamics: returned {rate.shape} for a state of shape {state.shape}")
        return rate

    def _face_speeds(self, lower: Array, upper: Array, bound_rates: Callable[[Box], Box]) -> Box:
        faces = self._enclose.on_faces(lower, upper)
        speeds = _linear_image(np.tile(self.directions, (2, 1)), jax.vmap(bound_rates)(faces))
        return Box(speeds.lower[: len(lower)], speeds.upper[len(lower) :])

    def _mean_value_form(
        self, face: Box, centre: Array, drift: Array, step: _Step, disturbance: Box | None
    ) -> Box:
        """Return f(centre) + ([Jx] + [Ju] K)(x - centre) + [Jw] w, in which feedback can cancel."""
        held = Box(step.inputs, step.inputs)  # type: ignore[arg-type]
        from_calm = disturbance and Box(
            jnp.minimum(disturbance.lower, 0), jnp.maximum(disturbance.upper, 0)
        )
        # Checked before differentiating, so that a refusal names the user's own operation.
        jax.eval_shape(partial(include, self._rate, smooth=True), face, held, from_calm)
        jacobians = include(jax.jacrev(self._rate, argnums=(0, 1, 2)), face, held, from_calm)

        def expansion(state: Array, push: Array | None, slopes: Any) -> Array:
            by_state, by_input, by_push = slopes
            rate = drift + product(by_state + product(by_input, step.gain), state - centre)  # type: ignore[arg-type]
            return rate if push is None else rate + product(by_push, push)

        return include(expansion, face, disturbance, jacobians)


def _move(polytope: EmbeddedTube, speeds: Box, duration: Array) -> Box:
    down, up = duration * speeds.lower, duration * speeds.upper
    # Rounding could turn a flat polytope inside out, and that error would grow like a width.
    size = jnp.abs(polytope.lower) + jnp.abs(polytope.upper) + 8 * (jnp.abs(down) + jnp.abs(up))
    rounding = jnp.finfo(size.dtype).eps * lax.stop_gradient(size)
    return Box(polytope.lower + (down - rounding), polytope.upper + (up + rounding))


def _linear_image(rows: np.ndarray, box: Box) -> Box:
    weights = rows.astype(box.lower.dtype)
    ends = weights * box.lower, weights * box.upper
    return Box(jnp.where(rows > 0, *ends).sum(axis=-1), jnp.where(rows < 0, *ends).sum(axis=-1))
