"""Ticks a tree, and withdraws the motion requests of branches that fail or are pre-empted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from hal.drive.drive import DriveController

_VALID = Status.RUNNING, Status.SUCCESS


@dataclass(slots=True)
class _Owner:
    node: Behaviour  # the node that made the request
    branch: Behaviour  # its highest ancestor that has finished this tick

    def survives(self, ticked: Behaviour) -> bool:
        """Whether the request is still valid after another node has finished its tick."""
        child = self.branch
        if ticked is not child and ticked is not child.parent:
            return True
        self.branch = ticked
        return ticked.status in _VALID and child.status in _VALID and self.node.status in _VALID


class _Terminate:
    """Wraps a node's `terminate`, and discards the requests that it makes."""

    def __init__(self, original: Callable[[Status], None], drive: DriveController) -> None:
        if isinstance(original, _Terminate):  # the mission has been run before
            original = original.original
        self.original: Callable[[Status], None] = original
        self._requests = drive.requests

    def __call__(self, new_status: Status) -> None:
        earlier = len(self._requests)
        try:
            self.original(new_status)
        finally:
            del self._requests[earlier:]


def ignore_requests_in_terminate(root: Behaviour, drive: DriveController) -> None:
    """py_trees calls `terminate` during other nodes' ticks, so those would own the requests."""
    for node in root.iterate():
        node.terminate = _Terminate(node.terminate, drive)  # type: ignore[method-assign]


def tick_tree(root: Behaviour, drive: DriveController) -> Iterator[Behaviour]:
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
            owners += (_Owner(node, node) for _ in requests[owned:])
        for index in range(len(owners) - 1, -1, -1):
            if not owners[index].survives(node):
                del owners[index], requests[first + index]
        yield node
