"""From messages to the supervisor's inbox. It needs no ROS, so it serves recorded bags too."""

__all__: list[str] = []
