"""The paper's Algorithm 1. `safety.embedding` has its public names."""

__all__: list[str] = []
