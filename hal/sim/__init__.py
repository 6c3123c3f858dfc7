"""The simulator: another set of drivers."""
