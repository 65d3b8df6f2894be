"""Readers of bags, CSV files and CARMEN logs, behind one interface. None needs ROS."""

__all__: list[str] = []
