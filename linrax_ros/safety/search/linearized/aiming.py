"""Aim at a gap that is too narrow for the far part of the tube.

A tube is thinnest at its start, so such a gap opens as the vehicle nears it, provided that the
vehicle has lined up. So the plan steers for the gap, and stops short of where it would touch.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.safety.search.linearized.candidate import Candidate, Widths
from linrax_ros.safety.search.rollout import Nudge, RolloutSetup
from linrax_ros.safety.settings import Settings

_SHORT = 0.1  # metres along the way


def nearly_fits(candidate: Candidate, widths: Widths) -> Array:
    """Does it get through, touching only because the tube has grown on the way?"""
    growth = (widths.octagon[1:] - widths.octagon[0]).max(axis=1)
    return ~candidate.clear & jnp.all(candidate.gaps + growth > 0) & (candidate.gaps[-1] > 0)


def stopping_short(settings: Settings, setup: RolloutSetup, candidate: Candidate) -> Nudge:
    """Return the candidate's nudge, cut so that it comes to rest before its first touch."""
    period, periods = settings.control_period, settings.periods
    strides = jnp.sqrt((jnp.diff(candidate.rollout.states[:, :2], axis=0) ** 2).sum(axis=1))
    driven, speeds = jnp.cumsum(strides), strides / period
    room = jnp.where(candidate.gaps > 0, jnp.inf, driven - strides - _SHORT).min()
    braking = speeds * setup.braking.max()
    overshoots = driven + speeds * braking / 2 > room
    at_rest = jnp.where(overshoots, period * np.arange(periods) + braking, jnp.inf).min()
    cut = 1 - (at_rest + setup.settling) / (period * setup.span)
    return candidate.nudge._replace(cut=jnp.clip(cut, candidate.nudge.cut, 1))
