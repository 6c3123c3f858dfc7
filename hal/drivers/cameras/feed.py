"""Keeps a camera's newest picture, on a thread of its own and only while someone is looking."""

import contextlib
import io
import threading
import time
from collections.abc import Callable, Generator
from typing import NamedTuple

from PIL import Image

from hal.errors import DeviceError

Grab = Callable[[], Image.Image]  # decodes a frame, which is done only if it will be shown
Source = Callable[[], Generator[Grab, None, None]]  # opens the camera, and waits for each frame

SIZE = 480, 360  # pixels, at most
_QUALITY = 60
_LINGER = 15.0  # s for which the camera stays open after the last look
_STALE = 3.0  # s
_RETRY = 2.0  # s


class CameraImage(NamedTuple):
    number: int
    jpeg: bytes = b""
    fault: str = ""


class CameraFeed:
    def __init__(self, source: Source) -> None:
        self._source, self._shot = source, CameraImage(0)
        self._asked = self._taken = -_LINGER
        self._wanted, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="backtrail-camera", daemon=True)
        self._thread.start()

    def latest(self) -> CameraImage | None:
        """It never waits, and never passes off an old picture as new."""
        self._asked = time.monotonic()
        self._wanted.set()
        return self._shot if self._shot.fault or self._asked - self._taken < _STALE else None

    def close(self) -> None:
        self._closed.set()
        self._wanted.set()
        self._thread.join(_RETRY)

    def _run(self) -> None:
        while self._wanted.wait() and not self._closed.is_set():
            try:
                self._watch()
            except Exception as error:  # a camera's fault must not stop the robot
                cause = str(getattr(error, "reason", None) or error)
                self._shot = CameraImage(
                    self._shot.number, fault=cause[:200] or type(error).__name__
                )
                self._wanted.clear()
                self._closed.wait(_RETRY)

    def _watch(self) -> None:
        with contextlib.closing(self._source()) as frames:
            for grab in frames:
                now = time.monotonic()
                if self._closed.is_set() or now - self._asked > _LINGER:
                    return
                if self._wanted.is_set() or now - self._taken > _STALE / 3:
                    self._wanted.clear()
                    self._shot, self._taken = CameraImage(self._shot.number + 1, _jpeg(grab())), now
        raise DeviceError("the camera's stream has ended")


def _jpeg(picture: Image.Image) -> bytes:
    picture.thumbnail(SIZE)
    picture.convert("RGB").save(packed := io.BytesIO(), "JPEG", quality=_QUALITY)
    return packed.getvalue()
