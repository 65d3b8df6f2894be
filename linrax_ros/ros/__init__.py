"""The ROS 2 nodes. Their public face is their topics, services and parameters."""

__all__: list[str] = []
