"""Earthquakes on the array: the phase velocity of long-period surface waves, and shear-wave splitting."""

__all__ = []
