"""The `safety_filter` node: its control cycle, inputs and outputs."""

__all__: list[str] = []
