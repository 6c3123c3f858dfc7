"""Captures a camera's newest image on a separate thread, only while images are requested."""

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
_LINGER = 15.0  # s for which the camera stays open after the last request
_STALE = 3.0  # s
_RETRY = 2.0  # s


class CameraImage(NamedTuple):
    number: int
    jpeg: bytes = b""
    fault: str = ""


class CameraFeed:
    def __init__(self, source: Source) -> None:
        self._source, self._image = source, CameraImage(0)
        self._requested = self._taken = -_LINGER
        self._wanted, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="backtrail-camera", daemon=True)
        self._thread.start()

    def latest(self) -> CameraImage | None:
        """Never blocks. Returns None if the newest image is stale and there is no fault."""
        self._requested = time.monotonic()
        self._wanted.set()
        return self._image if self._image.fault or self._requested - self._taken < _STALE else None

    def close(self) -> None:
        self._closed.set()
        self._wanted.set()
        self._thread.join(_RETRY)

    def _run(self) -> None:
        while self._wanted.wait() and not self._closed.is_set():
            try:
                self._capture()
            except Exception as error:  # a camera's fault must not stop the robot
                cause = str(getattr(error, "reason", None) or error)[:200] or type(error).__name__
                self._image = CameraImage(self._image.number, fault=cause)
                self._wanted.clear()
                self._closed.wait(_RETRY)

    def _capture(self) -> None:
        with contextlib.closing(self._source()) as frames:
            for grab in frames:
                now = time.monotonic()
                if self._closed.is_set() or now - self._requested > _LINGER:
                    return
                if self._wanted.is_set() or now - self._taken > _STALE / 3:
                    self._wanted.clear()
                    self._image = CameraImage(self._image.number + 1, _jpeg(grab()))
                    self._taken = now
        raise DeviceError("the camera's stream has ended")


def _jpeg(picture: Image.Image) -> bytes:
    picture.thumbnail(SIZE)
    picture.convert("RGB").save(packed := io.BytesIO(), "JPEG", quality=_QUALITY)
    return packed.getvalue()
