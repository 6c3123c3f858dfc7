"""Devices on pseudo-terminals, speaking their own wire protocols, backed by the simulator."""
