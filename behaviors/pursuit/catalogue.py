"""This package's nodes."""

from behaviors.node import Node
from behaviors.pursuit.detect_changes import DetectChanges
from behaviors.pursuit.follow import Follow
from behaviors.pursuit.pursue import Pursue

NODES: tuple[type[Node], ...] = (DetectChanges, Pursue, Follow)
