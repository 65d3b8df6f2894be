"""Proposes plans. It is free to approximate, as the check judges whatever it returns."""

__all__: list[str] = []
