"""Reactive behaviours: obstacle avoidance and recovery."""
