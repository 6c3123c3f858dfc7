"""The detect_changes node."""

from py_trees.common import Status
from pydantic import Field

from behaviors.blackboard import KEY
from behaviors.control.progress_checker import PATIENCE
from behaviors.node import Node
from behaviors.pursuit.camera import look_at, look_away
from behaviors.pursuit.change_detector import ChangeDetector


class DetectChanges(Node):
    """Report and track what stands where the map showed free floor. It never drives.

    Run it in a `parallel` with whatever does. It fails if it cannot see or tell for 10 s.
    """

    class Params(Node.Params):
        until_found: bool = False
        """Succeed on the first change; otherwise never."""
        moving: bool = False
        """Whether only things that have moved count."""
        camera: bool = True
        """Whether to keep a free camera on the largest change."""
        key: str | None = Field(None, pattern=rf"^{KEY}$")
        """Where on the blackboard to keep the largest change's number, x and y."""

    params: Params
    needs = ("lidar",)

    def writes(self) -> tuple[str, ...]:
        return (self.given["key"],) if self.given.get("key") else ()

    def initialise(self) -> None:
        self._watch, self._sure_at = ChangeDetector.shared(self.context), self.now

    def update(self) -> Status:
        watch, params = self._watch, self.params
        watch.update()
        if watch.doubt:
            self.feedback_message = f"cannot watch for changes: {watch.doubt}"
            return Status.FAILURE if self.now - self._sure_at > PATIENCE else Status.RUNNING
        self._sure_at = self.now
        changes = [change for change in watch.changes if change.moving or not params.moving]
        reported = self.context.progress.get(self.id, ())
        for change in changes:
            if change.number not in reported:
                self.robot.events.add(
                    "change",
                    f"change {change.number} at ({change.x:.1f}, {change.y:.1f}), "
                    f"{2 * change.radius:.1f} m wide",
                )
        self.context.progress[self.id] = {change.number for change in changes}
        self.feedback_message = f"tracking {len(changes)}" if changes else "nothing has changed"
        if not changes:
            look_away(self.context)
            return Status.RUNNING
        # In steps, so that the camera does not flit between two of a size.
        largest = max(changes, key=lambda one: (one.hidden < 1, round(4 * one.radius), -one.number))
        if params.camera and not watch.held:
            look_at(self.context, largest.x, largest.y)
        if params.key:
            found = {"number": largest.number, "x": largest.x, "y": largest.y}
            self.context.blackboard[params.key] = found
        return Status.SUCCESS if params.until_found else Status.RUNNING

    def terminate(self, new_status: Status) -> None:
        if self.status is Status.RUNNING or new_status is Status.FAILURE:
            look_away(self.context)
