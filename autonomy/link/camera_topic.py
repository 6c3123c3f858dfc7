"""The camera's topic."""

from typing import Any

from autonomy.link.messages import Traffic
from autonomy.link.telemetry import Topic


class CameraTopic(Topic):
    """The newest image as a JPEG, or a `fault` that says why there is none."""

    name, period, traffic = "camera", 0.1, Traffic.DEVELOPMENT
    _sent: object = None

    def priority(self) -> float:
        return 0.2

    def next_report(self) -> dict[str, Any] | None:
        image = self.sources.camera.latest() if self.sources.camera else None
        if image is None or image == self._sent:
            return None
        self._sent = image
        return {"jpeg": image.jpeg, "fault": image.fault, "number": image.number}
