"""The base of serial and CAN transports: sends never block, and an unplugged device is reopened."""

import contextlib
import queue
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Hashable

from hal.errors import DeviceError

READ_TIMEOUT = 0.05  # s for which a read waits

_REOPEN = 0.5  # s


class DeviceTransport(ABC):
    lockstep = False
    faults: tuple[type[Exception], ...] = (OSError,)

    def __init__(self, name: str, bandwidth: float) -> None:
        self.name, self.bandwidth = name, bandwidth
        self._received: deque[bytes] = deque()
        self._outgoing: queue.Queue[bytes | None] = queue.Queue(64)
        try:
            self._open()
        except self.faults as error:
            raise DeviceError(f"cannot open {name}: {error}") from None
        self._working, self._writing = True, threading.Lock()
        self._writer = threading.Thread(target=self._drain, name="backtrail-port", daemon=True)
        self._writer.start()

    def send(self, packet: bytes, address: Hashable) -> None:
        """The medium is broadcast, so `address` is ignored."""
        with contextlib.suppress(queue.Full):
            self._outgoing.put_nowait(packet)

    def receive(self) -> tuple[bytes, Hashable] | None:
        if not self._received:
            try:
                if not self._working:
                    self._reopen()
                self._received += self._read()
            except self.faults:
                self._working = False
        return (self._received.popleft(), None) if self._received else None

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._outgoing.put(None, timeout=1.0)
        self._writer.join(2.0)
        with contextlib.suppress(*self.faults):
            self._close()

    def _reopen(self) -> None:
        time.sleep(_REOPEN)
        with self._writing:
            with contextlib.suppress(*self.faults):
                self._close()
            self._open()
        self._working = True

    def _drain(self) -> None:
        while (packet := self._outgoing.get()) is not None:
            with self._writing, contextlib.suppress(*self.faults):
                if self._working:
                    self._write(packet)

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _read(self) -> list[bytes]: ...

    @abstractmethod
    def _write(self, packet: bytes) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...
