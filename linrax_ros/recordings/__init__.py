"""Recorded drives: reading them, calibrating on them, and replaying them. None needs ROS."""

__all__: list[str] = []
