"""The interface between the robot and its hardware, real or simulated."""

from typing import Protocol

from hal.commands import Output
from hal.readings import Frame


class Devices(Protocol):
    lockstep: bool  # whether time advances only when `send` is called

    def read(self) -> Frame:
        """Return the next frame. Raises DeviceError if no more frames can come."""

    def aim(self, joints: dict[str, tuple[float, ...]]) -> None:
        """Send joint set points, by payload name. Called before `send`, if there are any."""

    def send(self, command: Output) -> None:
        """Send the command for the last frame. On a torque base, `STOP` means full brakes."""

    def close(self) -> None:
        """Release the devices. It is safe to call this twice."""
