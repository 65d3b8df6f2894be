"""Shrink a nudge, or push it clear of the obstacles, by a sequence of linear programs."""

from functools import partial

import jax
import numpy as np
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from linrax_ros.kernels import blank, choose, one_kernel
from linrax_ros.lp import linprog
from linrax_ros.safety.linearized.program import pose_program, take_step
from linrax_ros.safety.linearized.trial import Trial, Widths, try_nudge
from linrax_ros.safety.rollout import Course, Nudge, roll_out
from linrax_ros.safety.settings import Settings

_MOST_PIVOTS = 200


class Descent:
    """Each piece is a kernel of its own, since LLVM's time grows faster than a kernel's size."""

    def __init__(self, settings: Settings) -> None:
        self.try_nudge = one_kernel(partial(try_nudge, settings))
        self._sensitivities = one_kernel(partial(_sensitivities, settings))
        self._pose, self._take = one_kernel(pose_program), one_kernel(take_step)

    def __call__(
        self, course: Course, widths: Widths, nudge: Nudge, steps: Array, trust: Array
    ) -> Trial:
        """Return the best trial among `nudge` and up to `steps` LP steps from it.

        `trust` is the first step's radius, as a share of the largest knot.
        """

        def iterate(carry: tuple) -> tuple:
            count, nudge, best, _ = carry
            trial = self.try_nudge(course, widths, nudge)
            best = choose((count == 0) | (trial.merit < best.merit), trial, best)
            nudge, promising = lax.cond(
                count < steps,
                lambda: self._step(course, trial, trust * 0.7**count),
                lambda: (nudge, np.False_),
            )
            return count + 1, nudge, best, promising

        first = (0, nudge, blank(self.try_nudge, course, widths, nudge), np.True_)
        return lax.while_loop(lambda carry: carry[3], iterate, first)[2]

    def _step(self, course: Course, trial: Trial, trust: Array) -> tuple[Nudge, Array]:
        slopes = self._sensitivities(course, trial.nudge)
        cost, rows, limits, upper = self._pose(course, trial, trust, *slopes)
        step, kind = linprog(cost, rows, limits, bounds=(0.0, upper), max_iterations=_MOST_PIVOTS)
        return self._take(trial, cost, step.x, kind.success)


def _sensitivities(settings: Settings, course: Course, nudge: Nudge) -> tuple[Array, Array]:
    now, unravel = ravel_pytree(nudge)

    def outcome(vector: Array) -> tuple[Array, Array]:
        rollout = roll_out(settings, course, unravel(vector))
        return rollout.states[:, :2], rollout.lag

    return jax.jacfwd(outcome)(now)
