"""How fast a route may be driven: by its bends, its narrow places and where it is blocked."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.safety.certificate.clearance import nearer, view_gaps
from linrax_ros.safety.problem import Problem
from linrax_ros.safety.search.distances import likely_gaps, point_gaps
from linrax_ros.safety.search.setpoint.handling import handling_at
from linrax_ros.safety.search.setpoint.line import Line, interpolate, turning_radius
from linrax_ros.safety.search.setpoint.route import (
    STATIONS,
    WIDTH_ALLOWANCE,
    Candidate,
    Corridor,
    free_length,
    noise_of,
    sweep_along,
    width_at,
)
from linrax_ros.safety.settings import Settings

# Metres left in front of a stop, so that a noisy sensor does not show it as too close.
_STAND_OFF = 0.05
# The speed falls while the tube clears by less than these metres, before the check would fail.
_TARGET_CLEARANCE = 0.045
# A car on a path also leaves this share of its turning radius, to get round once the way is clear.
_TURNING_ROOM = 0.6
# A place to wait must be clear of moving obstacles for this many horizons, sampled this often.
_WAITING_HORIZONS, _WAITING_SAMPLES = 4, 32


class SpeedProfile(NamedTuple):
    places: Array  # (S,) metres along the route
    limits: Array  # (S,) the speed to have from each place until the next
    squeezes: Array  # (S,) the speed whose tube fits there; a faster one must end before it
    free_length: Array
    acceleration: Array  # the most that the last plan's clearance allows

    def at(self, problem: Problem, line: Line, driven: Array, speed: Array) -> Array:
        """Return the fastest set-point for a vehicle that has come `driven` metres."""
        envelope = problem.envelope
        braking = problem.limits.actuation.braking_limit
        ends = jnp.append(self.places[1:], jnp.inf)
        room = jnp.maximum(self.places - driven - line.lag * speed, 0)
        slowing = jnp.sqrt(self.limits**2 + 2 * braking * room)
        left = (jnp.append(self.places, self.free_length) - driven) * problem.pace
        lengths = jnp.concatenate([jnp.zeros(1), envelope.lengths - envelope.widths[0]])
        stopping = interpolate(left, lengths, jnp.concatenate([jnp.zeros(1), envelope.speeds]))
        stopping = jnp.where(left > lengths[-1], jnp.inf, stopping)
        slowing = jnp.minimum(slowing, jnp.maximum(self.squeezes, stopping[:-1]))
        allowed = jnp.where(ends > driven, slowing, jnp.inf).min()
        return jnp.minimum(allowed, stopping[-1])


def profile_for(
    settings: Settings, problem: Problem, line: Line, candidate: Candidate, clearance: Array
) -> SpeedProfile:
    """`clearance` is that of the last cycle's plan."""
    limits, envelope = problem.limits, problem.envelope
    places, bends = line.length * STATIONS[:-1], jnp.abs(candidate.route.curvatures) + 1e-9
    in_bends = jnp.sqrt(limits.actuation.cornering / bends)
    if settings.setpoint_vehicle.turns_on_the_spot:
        turn_limit = jnp.minimum(limits.input_upper[1], -limits.input_lower[1])
        per_speed = handling_at(settings.setpoint_vehicle, line.cruise).turn_input / line.cruise
        in_bends = jnp.minimum(in_bends, (1 + 1e-6) * turn_limit / (per_speed * bends))
    width = (candidate.gaps.gap.min(axis=0) - noise_of(problem)) / WIDTH_ALLOWANCE
    # Slower than this, a tube is hardly thinner.
    in_gaps = jnp.maximum(interpolate(width, envelope.widths, envelope.speeds), envelope.speeds[2])
    fits = width >= width_at(problem, line.length * STATIONS[1:])
    in_gaps = jnp.where(fits | (places >= candidate.free_length), jnp.inf, in_gaps)
    rows = line.spacing * jnp.arange(len(line.table))
    by_path = interpolate(candidate.route.progress[:-1], rows, line.table[:, -1])
    by_path = jnp.where(by_path < jnp.abs(line.asked[:, 0]).max(), by_path, jnp.inf)
    speeds = jnp.minimum(in_bends, by_path)
    speeds = jnp.where(places < candidate.free_length, speeds, jnp.inf)
    stand_off = jnp.where(problem.real_time, _STAND_OFF, 0)
    if not settings.setpoint_vehicle.turns_on_the_spot:
        room = _TURNING_ROOM * turning_radius(settings, problem)
        stand_off += (problem.real_time & ~line.open_loop) * room
    free = jnp.minimum(
        candidate.free_length - stand_off, _before_lanes(settings, problem, line, candidate)
    )
    # The widths above are those on a straight. The last tube knows better, so it governs too.
    stop = interpolate(jnp.abs(problem.start[3]), envelope.speeds, envelope.lengths)
    spare = jnp.where(places < stop, width * WIDTH_ALLOWANCE - envelope.widths[0], jnp.inf).min()
    target = jnp.clip(spare / 2, 1e-3, _TARGET_CLEARANCE)
    acceleration = limits.actuation.braking_limit * (clearance / target - 1)
    return SpeedProfile(places, speeds, in_gaps, free, acceleration)


def within_sight(
    settings: Settings, problem: Problem, line: Line, corridor: Corridor, candidate: Candidate
) -> Candidate:
    """Return the candidate with unseen space as an obstacle too.

    The route is chosen as if that were free, or it would shy away from every shadow.
    """
    sweep = sweep_along(settings, problem, line, corridor, candidate.route)
    unseen = nearer(likely_gaps(sweep, problem.unseen), view_gaps(sweep, problem.unseen))
    # Unlike a scan, the seen space does not move with the next measurement's noise.
    gaps = nearer(candidate.gaps, unseen._replace(gap=unseen.gap + noise_of(problem)))
    return candidate._replace(
        gaps=gaps, free_length=free_length(line, corridor, gaps.gap.min(axis=0))
    )


def _before_lanes(settings: Settings, problem: Problem, line: Line, candidate: Candidate) -> Array:
    """Return the last place on a blocked route that no moving obstacle is heading for."""
    capsules, envelope, places = problem.capsules, problem.envelope, line.length * STATIONS
    matters = jnp.isfinite(candidate.free_length) & capsules.any_moves
    times = np.linspace(0, _WAITING_HORIZONS * settings.horizon, _WAITING_SAMPLES)[:, None]
    x, y = (column + 0 * times for column in candidate.route.positions.T)
    gaps = point_gaps(x, y, jnp.asarray(times), capsules._replace(used=matters * capsules.used))
    needed = problem.limits.footprint_radius + 2 * envelope.widths[0] + _STAND_OFF
    safe = (gaps.min(axis=0) > needed) & (places < candidate.free_length)
    last = jnp.where(safe, places, -jnp.inf).max()
    braking = problem.start[3] ** 2 / (2 * problem.limits.actuation.braking_limit)
    # A vehicle that is past the last such place does better to go on.
    return jnp.where(matters & (last + _STAND_OFF >= braking), last, jnp.inf)
