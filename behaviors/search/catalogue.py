"""This package's nodes."""

from behaviors.node import Node
from behaviors.search.explore import Explore

NODES: tuple[type[Node], ...] = (Explore,)
