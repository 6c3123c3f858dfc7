"""Reactive behaviours: keeping moving, and getting out of trouble."""
