"""Turns a behaviour's intent into a command for the base."""
