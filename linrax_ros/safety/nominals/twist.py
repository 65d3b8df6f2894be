"""A nominal given as a speed and a turn rate."""

import math

import numpy as np

from linrax_ros.safety.arrays import finite_array
from linrax_ros.safety.nominals.base import blank_reference, can_pivot
from linrax_ros.safety.problem import Guide, Reference
from linrax_ros.safety.settings import Settings

_NEGLIGIBLE = 1e-3  # m/s or rad/s


class Twist:
    """A speed (m/s) and a turn rate (rad/s), asked for at time `stamp`.

    Only a holonomic model can follow a `side_speed` (m/s, to the left).
    """

    def __init__(
        self, speed: float, turn_rate: float, stamp: float = 0, side_speed: float = 0
    ) -> None:
        rates = finite_array("twist", (speed, turn_rate, side_speed), (3,), 1e3)
        self.speed, self.turn_rate, self.side_speed = rates
        self.stamp = stamp

    @property
    def is_zero(self) -> bool:
        return not (self.speed or self.turn_rate or self.side_speed)

    def holds_at(self, settings: Settings, time: float) -> bool:
        return time - self.stamp <= settings.nominal_timeout

    def unmet(self, settings: Settings) -> str:
        model = settings.vehicle
        if abs(self.side_speed) > _NEGLIGIBLE and not model.holonomic:
            return f"linear.y: model {settings.model!r} cannot move sideways"
        if abs(self.turn_rate) > _NEGLIGIBLE and not (self.speed or can_pivot(settings)):
            return f"angular.z: model {settings.model!r} cannot turn on the spot"
        asked = self.by_name(settings)
        for name, low, high in zip(
            model.input_names, settings.input_lower, settings.input_upper, strict=True
        ):
            if name in asked and not low - _NEGLIGIBLE <= asked[name] <= high + _NEGLIGIBLE:
                return f"{name}: {asked[name]:.3g} is beyond the input limits, {low:g} to {high:g}"
        return ""

    def by_name(self, settings: Settings) -> dict[str, float]:
        """Return all that it asks for, by the name that such an input would have."""
        return {"speed": self.speed, "turn_rate": self.turn_rate} | self.direct_inputs(settings)

    def direct_inputs(self, settings: Settings) -> dict[str, float]:
        """Return, by name, the inputs that it gives beside its speed and turn rate."""
        return (
            {settings.vehicle.input_names[2]: self.side_speed} if settings.vehicle.holonomic else {}
        )

    def reference(self, settings: Settings, time: float, state: np.ndarray) -> Reference:
        rows = blank_reference(settings, Guide.TWIST)
        times = settings.control_period * np.arange(settings.periods + 1)
        half_turn = self.turn_rate * times / 2
        chord = self.speed * times * np.sinc(half_turn / math.pi)
        rows.states[:, 0] = state[0] + chord * np.cos(state[2] + half_turn)
        rows.states[:, 1] = state[1] + chord * np.sin(state[2] + half_turn)
        rows.states[:, 2] = state[2] + 2 * half_turn
        rows.twists[:] = self.speed, self.turn_rate
        direct = self.direct_inputs(settings)
        rows.inputs[:] = [direct.get(name, 0.0) for name in settings.vehicle.input_names]
        return rows
