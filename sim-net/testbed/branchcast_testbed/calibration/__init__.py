"""--calibrate: probes a network, and describes it for the planner."""
