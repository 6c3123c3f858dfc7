"""The camera's topic."""

from typing import Any

from autonomy.link.messages import Traffic
from autonomy.link.telemetry import Topic


class CameraTopic(Topic):
    """The newest picture, as a JPEG; or the `fault` that there is in its place."""

    name, period, traffic = "camera", 0.1, Traffic.DEVELOPMENT
    _told: object = None

    def priority(self) -> float:
        return 0.2

    def news(self) -> dict[str, Any] | None:
        shot = self.sources.camera.latest() if self.sources.camera else None
        if shot is None or shot == self._told:
            return None
        self._told = shot
        return {"jpeg": shot.jpeg, "fault": shot.fault, "number": shot.number}
