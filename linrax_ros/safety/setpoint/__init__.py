"""The check and the search for set-point models."""

__all__: list[str] = []
