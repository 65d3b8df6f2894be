"""The `simulator` node, and the harness that runs it beside the filter."""

__all__: list[str] = []
