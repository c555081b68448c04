"""Figures, one function each, in a module a topic. Each takes a result and, optionally, Axes to draw on."""
