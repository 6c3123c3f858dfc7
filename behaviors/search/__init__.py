"""Covering ground: exploring, searching and patrolling."""
