"""Diagnoses a robot's devices and its robot file."""
