"""The bridge: any simulator or robot that speaks lines of JSON over TCP, in lock-step."""

import contextlib
import select
import socket
import time
from dataclasses import replace

from hal.adapters.bridge_codec import decode, encode
from hal.adapters.bridge_supervision import ClockCheck, RealTimeSupervisor
from hal.commands import STOP, Output, Torques, is_finite
from hal.config.wiring import BridgeWiring
from hal.description import RobotDescription
from hal.drive.chassis import Chassis
from hal.errors import DeviceError
from hal.readings import Frame
from hal.runtime.base_supervisor import rests

LONGEST_FRAME = 4 << 20  # bytes
_RETRY_PERIOD = 0.05  # s


class Bridge:
    """`patience` is how long to keep trying to connect, and `silence` how long a frame may take."""

    def __init__(
        self, description: RobotDescription, patience: float = 5.0, silence: float = 30.0
    ) -> None:
        self._sensors = description.sensors
        self._payloads = description.payloads
        self._aims: dict[str, tuple[float, ...]] = {}
        self._steered = description.kinematics.type == "ackermann"
        self._parked = Chassis(description).parked if description.drivetrain else None
        self._silence = silence
        wiring = description.base.wiring
        assert isinstance(wiring, BridgeWiring)
        self._socket = _connect(wiring.address, patience)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(silence)
        self._heard = bytearray()
        self._clock = ClockCheck()
        self.lockstep = not wiring.real_time
        self._supervisor = (
            RealTimeSupervisor(description, lambda: self._write(STOP)) if wiring.real_time else None
        )

    def read(self) -> Frame:
        line = self._next_line()
        try:
            frame = decode(line, self._sensors, self._payloads)
            self._clock.check(frame)
        except DeviceError:
            with contextlib.suppress(DeviceError):  # now, as writing the report may take seconds
                self.send(STOP)
            raise
        if self._supervisor:
            return replace(frame, halted=self._supervisor.receive(frame.time))
        return frame

    def aim(self, joints: dict[str, tuple[float, ...]]) -> None:
        self._aims = joints

    def send(self, command: Output) -> None:
        if self._supervisor:
            self._supervisor.answer(lambda: self._write(command), moves=not rests(command))
        else:
            self._write(command)

    def close(self) -> None:
        if self._supervisor:
            self._supervisor.close()
        self._socket.close()

    def _write(self, command: Output) -> None:
        if self._parked and not (isinstance(command, Torques) and is_finite(command)):
            command = self._parked
        try:
            self._socket.sendall(encode(command, self._steered, self._aims))
        except OSError as error:
            raise self._lost(error) from None

    def _next_line(self) -> bytes:
        if self._socket.fileno() < 0:
            raise DeviceError("the bridge is closed")
        while True:
            if length := self._heard.find(b"\n", 0, LONGEST_FRAME) + 1:
                line, self._heard = bytes(self._heard[:length]), self._heard[length:]
                if not line.isspace():
                    return line
            elif len(self._heard) >= LONGEST_FRAME:
                raise DeviceError(f"the bridge sent a frame of over {LONGEST_FRAME >> 20} MiB")
            else:
                try:
                    self._heard += self._receive()
                except OSError as error:
                    raise self._lost(error) from None

    def _receive(self) -> bytes:
        """In short waits: a signal that lands on another thread does not end one."""
        deadline = time.monotonic() + self._silence
        while not select.select([self._socket], [], [], _RETRY_PERIOD)[0]:
            if time.monotonic() > deadline:
                raise TimeoutError
        if data := self._socket.recv(1 << 16):
            return data
        raise ConnectionError

    def _lost(self, error: OSError) -> DeviceError:
        if isinstance(error, TimeoutError):
            return DeviceError(
                f"the bridge has been silent for {self._silence:g} s; "
                "each frame must end with a newline and be flushed"
            )
        if isinstance(error, ConnectionError):
            return DeviceError("the far side of the bridge closed the connection")
        return DeviceError(f"the bridge failed: {error.strerror or error}")


def _connect(address: str, patience: float) -> socket.socket:
    host, _, port = address.rpartition(":")
    deadline = time.monotonic() + patience
    while True:
        try:
            return socket.create_connection((host.strip("[]"), int(port)), max(patience, 1.0))
        except (OSError, UnicodeError) as error:
            refused = isinstance(error, ConnectionError)  # the far side may still be starting
            if not refused or time.monotonic() >= deadline:
                cause = getattr(error, "strerror", None) or error
                raise DeviceError(
                    f"cannot connect to the bridge at {address}: {str(cause).lower()}. "
                    "Start the far side first, or check base.address in the robot file"
                ) from None
        time.sleep(_RETRY_PERIOD)
