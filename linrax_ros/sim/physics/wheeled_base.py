"""A differential-drive base in MuJoCo, behind firmware that limits and ramps each twist."""

import math
from typing import Any

from linrax_ros.errors import InputError
from linrax_ros.sim.physics.presets import BasePhysics

_LONGEST_STEP = 0.001  # seconds
_SETTLING = 0.3  # seconds for the base to sink onto its contacts
_WHEEL_SHARE = 0.05  # of the mass, for each
_CASTER_GAP = 0.0005  # metres above the floor, so that the driven wheels carry the weight


def require_mujoco() -> Any:
    """Return the module, or raise an `InputError` that says how to get it."""
    try:
        import mujoco
    except ImportError:
        raise InputError(
            "physics: a wheeled base needs MuJoCo, from the extra 'sim': "
            "pip install 'linrax_ros[sim]'"
        ) from None
    return mujoco


class WheeledBase:
    """Starts at rest at the origin, facing along x."""

    def __init__(self, physics: BasePhysics) -> None:
        self._physics, self._engine = physics, require_mujoco()
        self._model = _assemble(self._engine, physics)
        self._data = self._engine.MjData(self._model)
        self._speed = _Ramp(physics.top_speed, physics.speed_ramp)
        self._turn_rate = _Ramp(physics.top_turn_rate, physics.turn_ramp)
        self._heading = 0.0
        self._engine.mj_step(self._model, self._data, round(_SETTLING / _LONGEST_STEP))

    def motion(self) -> tuple[complex, float, float, float]:
        """Return the position, the heading, the forward speed and the turn rate."""
        x, y = self._data.qpos[:2].tolist()
        east, north, _, _, _, turn_rate = self._data.qvel[:6].tolist()
        forward = east * math.cos(self._heading) + north * math.sin(self._heading)
        return complex(x, y), self._heading, forward, turn_rate

    def follow(self, speed: float, turn_rate: float, duration: float) -> None:
        """Hold a twist as the firmware's set-point, for a few milliseconds."""
        physics = self._physics
        middle = self._speed.towards(speed, duration)
        spread = self._turn_rate.towards(turn_rate, duration) * physics.track / 2
        self._data.ctrl[:] = [(middle + side * spread) / physics.wheel_radius for side in (-1, 1)]
        count = math.ceil(duration / _LONGEST_STEP - 1e-6)
        self._model.opt.timestep = duration / count
        self._engine.mj_step(self._model, self._data, count)
        # On a level floor the quaternion turns by half the heading.
        w, _, _, z = self._data.qpos[3:7].tolist()
        self._heading += math.remainder(2 * math.atan2(z, w) - self._heading, math.tau)


class _Ramp:
    """One of the firmware's set-points."""

    def __init__(self, top: float, rate: float) -> None:
        self._top, self._rate, self._value = top, rate, 0.0

    def towards(self, wanted: float, duration: float) -> float:
        """Move on by `duration`, and return the mean value meanwhile."""
        before, gap = self._value, min(max(wanted, -self._top), self._top) - self._value
        self._value += math.copysign(min(abs(gap), self._rate * duration), gap)
        return (before + self._value) / 2


def _assemble(mujoco: Any, physics: BasePhysics) -> Any:
    """Return the model: a free chassis, its left and right wheel, and a caster at each end."""
    radius, half_track, ball = physics.wheel_radius, physics.track / 2, mujoco.mjtGeom.mjGEOM_SPHERE
    spec = mujoco.MjSpec()
    spec.option.timestep = _LONGEST_STEP
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    spec.option.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
    # A contact takes the greater friction of its two sides, so the floor brings none.
    spec.worldbody.add_geom(
        type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1], condim=1, friction=[0, 0, 0]
    )
    chassis = spec.worldbody.add_body(
        pos=[0, 0, radius],
        mass=(1 - 2 * _WHEEL_SHARE) * physics.mass,
        ipos=[0, 0, 0],
        inertia=[0.51 * physics.inertia, 0.51 * physics.inertia, physics.inertia],  # a thin slab
        explicitinertial=True,
    )
    chassis.add_freejoint()
    only_the_floor = {"type": ball, "contype": 0}
    for end in (half_track, -half_track):
        place = [end, 0, _CASTER_GAP - radius / 2]
        chassis.add_geom(size=[radius / 2, 0, 0], pos=place, condim=1, **only_the_floor)
    for name, offset in (("left", half_track), ("right", -half_track)):
        wheel = chassis.add_body(pos=[0, offset, 0])
        wheel.add_joint(name=name, axis=[0, 1, 0])
        wheel.add_geom(
            size=[radius, 0, 0],
            mass=_WHEEL_SHARE * physics.mass,
            friction=[physics.friction, 0, 0],
            **only_the_floor,
        )
        motor = spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        # Each motor moves half the mass, at the wheel's radius.
        motor.set_to_velocity(kv=physics.mass / 2 * radius**2 / physics.motor_lag)
    return spec.compile()
