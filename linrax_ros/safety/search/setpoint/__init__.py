"""The search for set-point models: a route by simple kinematics, then a short drive along it."""

__all__: list[str] = []
