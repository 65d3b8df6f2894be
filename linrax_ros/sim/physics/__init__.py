"""Vehicles with their own physics. They share no model or code with the filter that they judge."""

from linrax_ros.sim.physics.presets import (
    PRESETS,
    BasePhysics,
    CarPhysics,
    MecanumPhysics,
    Physics,
    physics_from,
)
from linrax_ros.sim.physics.vehicle import STATE_NAMES, PhysicalVehicle, Sample

__all__ = [
    "PRESETS",
    "STATE_NAMES",
    "BasePhysics",
    "CarPhysics",
    "MecanumPhysics",
    "PhysicalVehicle",
    "Physics",
    "Sample",
    "physics_from",
]
