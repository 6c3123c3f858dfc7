"""Ticks a tree, and withdraws the motion requests of branches that fail or are pre-empted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.composites import Selector, Sequence

if TYPE_CHECKING:
    from hal.drive.drive import Drive

_VALID = Status.RUNNING, Status.SUCCESS


@dataclass(slots=True)
class _Owner:
    node: Behaviour  # that made the request
    branch: Behaviour  # its highest ancestor that has finished this tick

    def survives(self, ticked: Behaviour) -> bool:
        """Whether the request is still valid after another node has finished its tick."""
        child = self.branch
        if ticked is not child and ticked is not child.parent:
            return True
        self.branch = ticked
        return ticked.status in _VALID and child.status in _VALID and self.node.status in _VALID


def tick_tree(root: Behaviour, drive: "Drive") -> Iterator[Behaviour]:
    """Tick a tree once, and yield each node after its requests have been checked.

    py_trees yields a node as soon as it has ticked, so new requests belong to that node. This
    needs nothing from the node's class. A leaf that ticks another tree inherits its requests.
    """
    requests, first = drive.requests, len(drive.requests)
    owners: list[_Owner] = []  # of requests[first:]
    for node in root.tick():
        owned = first + len(owners)
        if len(requests) < owned:  # the caller has withdrawn them
            owners.clear()
        elif len(requests) > owned:
            if isinstance(node, Selector | Sequence):  # from terminate() of a pre-empted child
                del requests[owned:]
            owners += (_Owner(node, node) for _ in requests[owned:])
        for index in range(len(owners) - 1, -1, -1):
            if not owners[index].survives(node):
                del owners[index], requests[first + index]
        yield node
