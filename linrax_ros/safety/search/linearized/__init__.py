"""The default method: a zonotope tube about a centre that linear programs move clear."""

__all__: list[str] = []
