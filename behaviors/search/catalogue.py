"""This package's nodes."""

from behaviors.node import Node
from behaviors.search.explore import Explore
from behaviors.search.patrol import Patrol
from behaviors.search.search_area import SearchArea

NODES: tuple[type[Node], ...] = (Explore, SearchArea, Patrol)
