"""Aim at a gap that is too narrow for the far part of the tube.

A tube is thinnest at its start, so such a gap opens as the vehicle nears it, provided that the
vehicle has lined up. So the plan steers for the gap, and stops short of where it would touch.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.safety.linearized.trial import Trial, Widths
from linrax_ros.safety.rollout import Course, Nudge
from linrax_ros.safety.settings import Settings

_SHORT = 0.1  # metres along the way


def nearly_fits(trial: Trial, widths: Widths) -> Array:
    """Does it get through, touching only because the tube has grown on the way?"""
    growth = (widths.octagon[1:] - widths.octagon[0]).max(axis=1)
    return ~trial.clear & jnp.all(trial.gaps + growth > 0) & (trial.gaps[-1] > 0)


def stopping_short(settings: Settings, course: Course, trial: Trial) -> Nudge:
    """Return the trial's nudge, cut so that the vehicle comes to rest before its first touch."""
    period, periods = settings.control_period, settings.periods
    strides = jnp.sqrt((jnp.diff(trial.rollout.states[:, :2], axis=0) ** 2).sum(axis=1))
    driven, speeds = jnp.cumsum(strides), strides / period
    room = jnp.where(trial.gaps > 0, jnp.inf, driven - strides - _SHORT).min()
    braking = speeds * course.braking.max()
    overshoots = driven + speeds * braking / 2 > room
    at_rest = jnp.where(overshoots, period * np.arange(periods) + braking, jnp.inf).min()
    cut = 1 - (at_rest + course.settling) / (period * periods)
    return trial.nudge._replace(cut=jnp.clip(cut, trial.nudge.cut, 1))
