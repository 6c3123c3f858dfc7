"""Connections to robots and simulators that run as other programs."""
