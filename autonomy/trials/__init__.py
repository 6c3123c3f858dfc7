"""Many seeded runs in simulation, with faults, judged by the truth."""
