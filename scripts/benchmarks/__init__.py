"""Speed and memory, as ratios to a peer in the same run, one module a topic. `scripts/benchmark` runs them.

A module defines ``run()``, which yields a `measured.Figure` for everything that it measures.
"""
