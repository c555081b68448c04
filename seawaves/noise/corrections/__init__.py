"""What ocean-bottom records need before they are stacked: tilt and compliance, clocks and orientations."""
