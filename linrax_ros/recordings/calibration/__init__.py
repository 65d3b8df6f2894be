"""Fits a model, its limits and its bounds to a drive. docs/calibration.md gives the method."""

__all__: list[str] = []
