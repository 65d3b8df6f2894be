"""Runs a recorded drive through the node's sensing and supervisor."""

__all__: list[str] = []
