"""This package's nodes."""

from behaviors.node import Node

NODES: tuple[type[Node], ...] = ()
