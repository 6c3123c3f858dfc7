"""The stop process: it stops the base if the main process dies or freezes.

The main process writes it a byte on every beat, which says what the base is doing. It imports
next to nothing, and is handed the very messages that it is to send.
"""

import contextlib
import os
import pickle
import select
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hal.config.wiring import Address
from hal.drivers.ports import Message, Port, open_port
from hal.errors import DeviceError

OFF, HOLDING, MOVING = b"o", b"h", b"m"
_READY = b"r"
_REPEAT = 0.05  # s
_PERSISTENCE = 3.0  # s for which it tries to reach a base that it cannot open


class WatchdogConfig(NamedTuple):
    address: Address
    braking: Sequence[Message]
    disarming: Sequence[Message]
    braking_time: float
    patience: float  # s without a beat, while the base is moving


class WatchdogProcess:
    """The main process's end."""

    def __init__(self, orders: WatchdogConfig) -> None:
        root = Path(__file__).resolve().parents[2]
        program = f"import sys; sys.path.insert(0, {str(root)!r}); import {__name__} as s; s.main()"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # out of reach of what is sent to the terminal's group
        )
        assert self._process.stdin
        assert self._process.stdout
        self._beats, self._answers = self._process.stdin, self._process.stdout
        self._beats.write(pickle.dumps(orders))
        self._longest = orders.braking_time + _PERSISTENCE + 1

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def wait_until_ready(self, seconds: float) -> None:
        answered = select.select([self._answers], [], [], seconds)[0]
        if not answered or self._answers.read(1) != _READY:
            raise DeviceError("the stop process did not start, so the base will not be armed")
        os.set_blocking(self._beats.fileno(), False)

    def beat(self, state: bytes) -> None:
        with contextlib.suppress(OSError, ValueError):
            self._beats.write(state)

    def close(self) -> None:
        """Unless the last beat was OFF, it stops the base before it ends."""
        self._beats.close()
        try:
            self._process.wait(self._longest)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._answers.close()


class _Guardian:
    def __init__(self, orders: WatchdogConfig) -> None:
        self._orders = orders
        self._port: Port | None = None

    def watch(self) -> None:
        state = OFF
        while True:
            if not _beat_comes(self._orders.patience if state == MOVING else None):
                self._stop(until_a_beat=True)
                state = HOLDING
            elif cycles := os.read(0, 4096):
                state = cycles[-1:]
            else:
                break
        if state != OFF:
            self._forget_port()
            self._stop(until_a_beat=False)
        self._forget_port()

    def _stop(self, until_a_beat: bool) -> None:
        """Brake, then disarm. A main process that thaws finds out for itself, and takes over."""
        orders, began = self._orders, time.monotonic()
        while (elapsed := time.monotonic() - began) < orders.braking_time + _PERSISTENCE:
            settled = elapsed > orders.braking_time
            try:
                # Closing an slcan port would shut the main process's bus too, so it stays open.
                self._port = self._port or open_port(orders.address, exclusive=False)
                self._port.write(*orders.braking, *(orders.disarming if settled else ()))
                if settled:
                    return
            except (DeviceError, OSError):
                self._forget_port()
            if not until_a_beat:
                time.sleep(_REPEAT)
            elif _beat_comes(_REPEAT):
                return

    def _forget_port(self) -> None:
        if self._port:
            self._port.close()
        self._port = None


def _beat_comes(seconds: float | None) -> bool:
    return bool(select.select([0], [], [], seconds)[0])


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # it ends when its work is done
        signal.signal(number, signal.SIG_IGN)
    with contextlib.suppress(EOFError, BrokenPipeError):
        orders: WatchdogConfig = pickle.load(sys.stdin.buffer)
        __import__("can.interfaces.slcan" if orders.address.interface else "serial")  # not later
        os.write(1, _READY)
        _Guardian(orders).watch()
