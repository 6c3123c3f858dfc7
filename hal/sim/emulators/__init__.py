"""Emulated devices that use their real protocols on pseudo-terminals, backed by the simulator."""
