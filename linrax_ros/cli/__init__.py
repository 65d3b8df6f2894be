"""The `linrax-ros` command and the entry points of the nodes."""

__all__: list[str] = []
