"""What the robot needs of its hardware, real or simulated."""

from typing import Protocol

from hal.commands import Output
from hal.readings import Frame


class Devices(Protocol):
    lockstep: bool  # whether time waits for `send`

    def read(self) -> Frame:
        """The next frame. Raises DeviceError if there will be none."""

    def aim(self, joints: dict[str, tuple[float, ...]]) -> None:
        """Set points for the payloads, by name. If there are any, this comes before `send`."""

    def send(self, command: Output) -> None:
        """Answer the last frame. A base that takes torque takes `STOP` too, as full brakes."""

    def close(self) -> None:
        """Let go of the devices. Calling it twice does no harm."""
