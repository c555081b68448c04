"""The demo's plate and its array: data with a known answer, to try things on."""

from seawaves.synthetic.array import demo_stations, simulate_demo
from seawaves.synthetic.plate import compare_with_truth, demo_fabric, demo_model

__all__ = ["compare_with_truth", "demo_fabric", "demo_model", "demo_stations", "simulate_demo"]
