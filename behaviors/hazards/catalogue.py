"""This package's nodes."""

from behaviors.hazards.seek_hazard import HazardBelow, SeekHazard
from behaviors.node import Node

NODES: tuple[type[Node], ...] = (SeekHazard, HazardBelow)
