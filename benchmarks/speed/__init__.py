"""Cycle and start-up times, as ratios to the first release in one run."""
