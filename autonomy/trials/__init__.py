"""Many seeded runs in simulation, with injected faults, judged against ground truth."""
