"""The base of nodes that are made of other nodes."""

from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from behaviors.intents import tick_tree
from behaviors.node import Node
from hal.robot import Robot


def tick_and_report(tree: Behaviour, robot: Robot) -> str:
    """Tick a tree from inside a node, and return the last thing that one of its leaves said."""
    report = ""
    for node in tick_tree(tree, robot.drive):
        if not node.children or getattr(node, "folded", False):
            report = str(node.feedback_message) or report
    return report


class Subtree(Node):
    """It reports as one node, and is shown folded. A subclass builds the tree inside it."""

    folded = True

    def __init__(self, name: str = "", **params: Any) -> None:
        super().__init__(name, **params)
        self.tree = self.build()
        self.children, self.tree.parent = [self.tree], self

    def build(self) -> Behaviour:
        raise NotImplementedError

    @property
    def written_children(self) -> list[Behaviour]:
        return []

    def update(self) -> Status:
        self.feedback_message = tick_and_report(self.tree, self.robot) or self.feedback_message
        return self.tree.status

    def terminate(self, new_status: Status) -> None:
        if self.tree.status is Status.RUNNING:
            self.tree.stop(Status.INVALID)
