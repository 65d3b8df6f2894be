"""The closed loop: which command to send each cycle, and what to do when things fail."""

__all__: list[str] = []
