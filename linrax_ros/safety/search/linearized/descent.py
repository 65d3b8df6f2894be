"""Shrink a nudge, or push it clear of the obstacles, by a sequence of linear programs."""

from functools import partial

import jax
import numpy as np
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from linrax_ros.kernels import blank, choose, one_kernel
from linrax_ros.lp.problem import Blocks, assemble
from linrax_ros.lp.simplex import solve_unchecked
from linrax_ros.lp.start import starting_point
from linrax_ros.safety.search.linearized.candidate import Candidate, Widths, try_nudge
from linrax_ros.safety.search.linearized.program import Program, pose_program, take_step
from linrax_ros.safety.search.rollout import Nudge, RolloutSetup, roll_out
from linrax_ros.safety.settings import Settings

_MOST_PIVOTS = 200  # bounds a cycle's time; an LP that needs more gives no step
_TRUST_DECAY = 0.7  # per step, so that the steps converge and do not zigzag


class Descent:
    """Each piece is a kernel of its own, since LLVM's time grows faster than a kernel's size."""

    def __init__(self, settings: Settings) -> None:
        self.try_nudge = one_kernel(partial(try_nudge, settings))
        self._sensitivities = one_kernel(partial(_sensitivities, settings))
        self._pose, self._take = one_kernel(pose_program), one_kernel(take_step)
        self._solve = one_kernel(_solve)

    def __call__(
        self, setup: RolloutSetup, widths: Widths, nudge: Nudge, steps: Array, trust: Array
    ) -> Candidate:
        """Return the best candidate among `nudge` and up to `steps` LP steps from it.

        `trust` is the first step's radius, as a share of the largest knot.
        """

        def iterate(carry: tuple) -> tuple:
            count, nudge, best, _ = carry
            candidate = self.try_nudge(setup, widths, nudge)
            best = choose((count == 0) | (candidate.merit < best.merit), candidate, best)
            nudge, promising = lax.cond(
                count < steps,
                lambda: self._step(setup, candidate, trust * _TRUST_DECAY**count),
                lambda: (nudge, np.False_),
            )
            return count + 1, nudge, best, promising

        first = (0, nudge, blank(self.try_nudge, setup, widths, nudge), np.True_)
        return lax.while_loop(lambda carry: carry[3], iterate, first)[2]

    def _step(self, setup: RolloutSetup, candidate: Candidate, trust: Array) -> tuple[Nudge, Array]:
        slopes = self._sensitivities(setup, candidate.nudge)
        program = self._pose(setup, candidate, trust, *slopes)
        return self._take(candidate, program.cost, *self._solve(program))


def _solve(program: Program) -> tuple[Array, Array]:
    """Each step is rolled out and measured, so the solver need not check its own answer."""
    cost, rows, limits, upper = program
    problem = assemble(Blocks(cost, rows, limits, None, None, 0.0, upper), cost.dtype)
    return solve_unchecked(problem, starting_point(problem, None), _MOST_PIVOTS)


def _sensitivities(settings: Settings, setup: RolloutSetup, nudge: Nudge) -> tuple[Array, Array]:
    now, unravel = ravel_pytree(nudge)

    def outcome(vector: Array) -> tuple[Array, Array]:
        rollout = roll_out(settings, setup, unravel(vector))
        return rollout.states[:, :2], rollout.lag

    return jax.jacfwd(outcome)(now)
