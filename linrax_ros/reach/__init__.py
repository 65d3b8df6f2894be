"""Reachable sets."""
