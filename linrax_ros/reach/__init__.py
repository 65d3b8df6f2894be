"""Reachable sets. The paper's are public, in `refined`; the rest serves the filter's check."""

__all__: list[str] = []
