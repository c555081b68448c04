"""Long runs against real data and known truths, one module a topic. `scripts/validate` runs them.

A module defines ``run()``, which yields a `measured.Figure` for everything that it measures.
"""
