"""A pseudo-terminal that can be unplugged, cut or jammed."""

import contextlib
import os
import random
import termios
import tty
from pathlib import Path
from typing import Literal

State = Literal["plugged", "unplugged", "cut", "noisy"]

_NOISE = 0.05  # the share of writes that a noisy cable spoils


class Cable:
    """`path` leads to the host's end. Unplugged, the port vanishes; cut, it only falls silent."""

    def __init__(self, path: Path, baud: int | None) -> None:
        self.path = path
        self.state: State = "unplugged"
        self._speed = getattr(termios, f"B{baud}", None)  # None for one that cannot be checked
        self._random = random.Random(0)
        self._ends: tuple[int, ...] = ()
        self.set("plugged")

    def set(self, state: State) -> None:
        if state == "unplugged" and self._ends:
            self.path.unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
            self._ends = ()
        elif state != "unplugged" and not self._ends:
            self._ends = device, host = os.openpty()  # holding both, it outlives the host
            tty.setraw(host)
            os.set_blocking(device, False)
            if self.path.is_symlink():
                self.path.unlink()
            self.path.symlink_to(os.ttyname(host))
        self.state = state

    def read(self) -> bytes:
        if not self._ends:
            return b""
        try:
            data = os.read(self._ends[0], 1 << 14)
        except OSError:
            return b""
        return data if self.state != "cut" and self._in_tune() else b""

    def write(self, data: bytes) -> None:
        if not data or self.state in ("unplugged", "cut"):
            return
        if not self._in_tune():
            data = self._random.randbytes(len(data))
        elif self.state == "noisy" and self._random.random() < _NOISE:
            at = self._random.randrange(len(data))
            data = data[:at] + self._random.randbytes(self._random.choice((0, 3))) + data[at + 1 :]
        with contextlib.suppress(OSError):  # nobody is reading
            os.write(self._ends[0], data)

    def _in_tune(self) -> bool:
        return self._speed in (None, termios.tcgetattr(self._ends[1])[4])
