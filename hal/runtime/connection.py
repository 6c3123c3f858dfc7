"""One device on its own thread: open it, listen, and open it again whenever it is lost."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from hal.description import RobotDescription
from hal.drivers.catalogue import driver_class
from hal.drivers.driver import Driver, Report
from hal.drivers.ports import Message, Port, open_port
from hal.errors import DeviceError

_RETRY = 0.25  # s
_LONGEST_READ = 0.02  # s
_BATCH = {True: 0.002, False: 0.008}  # s for bytes to gather, by whether it is the base
_PATIENCE = 3.0  # s of silence, at least, before the port is opened afresh


class DeviceConnection:
    """`deliver` is called on the device's thread, with each report and its time."""

    def __init__(
        self, name: str, robot: RobotDescription, deliver: Callable[[Report, float], None]
    ) -> None:
        self.name, self.settings = name, robot.devices[name]
        address = self.settings.wiring.plug
        assert address, "a driver's wiring must name a port"
        self.address = address
        self.driver: Driver[Any] | None = None  # from its handshake until it is lost
        self.heard = -math.inf  # when it last made sense
        self.losses = 0  # how often its port has failed
        self.trouble: tuple[str, str] | None = None  # a code and text, until it makes sense again
        self.timeout: float = getattr(self.settings, "timeout", robot.runtime.watchdog)
        self._robot, self._deliver = robot, deliver
        self._port: Port | None = None
        self._rejected = 0  # by the drivers before this one
        self._write_error: OSError | None = None
        self._lock, self._closing = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"backtrail-{name}", daemon=True)

    @property
    def title(self) -> str:
        who = "the base" if self.name == "base" else f"sensor '{self.name}'"
        return f"{who} ({self.settings.driver} on {self.address.port})"

    @property
    def rejected(self) -> int:
        return self._rejected + sum(part.rejected for part in (self.driver, self._port) if part)

    @property
    def faults(self) -> dict[str, str]:
        driver, trouble = self.driver, self.trouble
        faults = dict([trouble]) if trouble else dict(driver.faults) if driver else {}
        return {f"{self.name}.{code}": f"{self.title}: {text}" for code, text in faults.items()}

    def open(self) -> None:
        """Raises DeviceError if the port is not there to begin with."""
        try:
            self._port = open_port(self.address)
        except DeviceError as error:
            raise DeviceError(f"{self.title}: {error}") from None
        self._thread.start()

    def send(self, compose: Callable[[Any], Sequence[Message]]) -> bool:
        """From any thread: send what the driver makes. False if the device is not there."""
        with self._lock:
            if not (self.driver and self._port):
                return False
            try:
                if messages := compose(self.driver):
                    self._port.write(*messages)
            except OSError as error:
                self._write_error = error
                return False
        return True

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_PATIENCE + 2)

    def silence(self) -> str:
        """The likely cause of a device's making no sense."""
        port = self._port
        if port and port.received and self.address.interface:
            return (
                "the bus carries frames, but not the ones expected. "
                "Check the ids, and that the controllers send their status"
            )
        if port and port.received:
            return f"what it sends makes no sense at {self.address.speed} baud. Check 'baud'"
        rate = "'bitrate'" if self.address.interface else "'baud'"
        return f"it is silent. Check its power, its cable, 'port' and {rate}"

    def _run(self) -> None:
        while True:
            try:
                self._port = self._port or open_port(self.address)
                self._attend(self._port)
            except DeviceError as error:
                self._lose("unreachable", str(error))
            except OSError:
                self._lose("unplugged", "it was unplugged")
            except Exception as error:
                self._lose("driver", f"its driver failed with {error!r}")
            finally:
                self._let_go()
            if self._closing.wait(_RETRY):
                return

    def _attend(self, port: Port) -> None:
        driver = driver_class(self.settings.driver)(self.name, self._robot)
        driver.start(port)
        self.driver, self._write_error = driver, None
        began, polled = time.monotonic(), -math.inf
        while not self._closing.wait(_BATCH[self.name == "base"]):
            if time.monotonic() - polled >= driver.poll_period:
                polled = time.monotonic()
                self.send(lambda _: driver.polling())
            data, now = port.read(min(_LONGEST_READ, driver.poll_period / 2)), time.monotonic()
            with self._lock:
                reports = list(driver.receive(data, now)) if data else []
            for report in reports:
                self._deliver(report, now)
            if reports:
                self.heard, self.trouble = now, None
            if self._write_error:
                raise self._write_error
            if now - max(self.heard, began) > max(_PATIENCE, 2 * self.timeout):
                raise DeviceError(next(iter(driver.faults.values()), self.silence()))
        with self._lock, contextlib.suppress(OSError):
            driver.finish(port)

    def _lose(self, code: str, text: str) -> None:
        """The first cause stands, so that each retry is not news."""
        self.losses += self.trouble is None and self.heard > -math.inf
        self.trouble = self.trouble or (code, text)

    def _let_go(self) -> None:
        with self._lock:
            port, self._rejected = self._port, self.rejected
            self.driver = self._port = None
        if port:
            port.close()
