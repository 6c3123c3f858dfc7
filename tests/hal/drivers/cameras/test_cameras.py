import contextlib
import io
import math
import threading
import time
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image

from hal.commands import STOP
from hal.description import load_robot
from hal.drivers.cameras.feed import CameraFeed
from hal.drivers.cameras.sources import jpegs, open_source, video
from hal.errors import InputError
from hal.sim.camera import SimCamera
from hal.sim.simulator import Simulator
from hal.sim.world import Mover, World


def jpeg(colour, size=(1280, 720)):
    Image.new("RGB", size, colour).save(packed := io.BytesIO(), "JPEG")
    return packed.getvalue()


def part(picture, with_length):
    length = b"Content-Length: %d\r\n" % len(picture) * with_length
    return b"--edge\r\nContent-Type: image/jpeg\r\n" + length + b"\r\n" + picture + b"\r\n"


def image_from(source, wanted=lambda image: True):
    with contextlib.closing(CameraFeed(source)) as feed:
        deadline = time.monotonic() + 60
        while not ((image := feed.latest()) and wanted(image)):
            assert time.monotonic() < deadline, image
            time.sleep(0.01)
        return image


class Camera(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.headers["Authorization"] != "Basic bWU6cHc=":
            self.send_response(401)
            self.send_header("WWW-Authenticate", 'Basic realm="camera"')
            self.end_headers()
            return
        streams = self.path == "/stream"
        self.send_response(200)
        kind = "multipart/x-mixed-replace; boundary=edge" if streams else "text/html"
        self.send_header("Content-Type", kind)
        self.end_headers()
        with contextlib.suppress(OSError):
            while streams:
                self.wfile.write(part(jpeg("red"), with_length=True))
                time.sleep(0.02)

    def log_message(self, *_):
        pass


@pytest.fixture
def address():
    with ThreadingHTTPServer(("127.0.0.1", 0), Camera) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://me:pw@127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("with_length", [True, False])
@pytest.mark.parametrize("size", [1, 333, 10**6])
def test_a_stream_is_split_wherever_its_chunks_end(with_length, size):
    pictures = [jpeg(colour, (16, 16)) for colour in ("red", "green", "blue")]
    stream = b"".join(part(picture, with_length) for picture in pictures) + b"--edge"
    chunks = (stream[at : at + size] for at in range(0, len(stream), size))
    assert [found.rstrip(b"\r\n") for found in jpegs(chunks, b"--edge")] == pictures


def test_an_mjpeg_camera_is_scaled_for_the_link(address):
    picture = Image.open(io.BytesIO(image_from(open_source(f"{address}/stream")).jpeg))
    assert picture.size == (480, 270)
    assert picture.getpixel((9, 9)) == pytest.approx((255, 0, 0), abs=5)


def test_a_fault_is_reported_in_place_of_an_image(address):
    assert image_from(open_source(f"{address}/page")).fault == "it sends text/html, and not MJPEG"


def test_the_usb_reader_decodes_video_and_names_a_missing_device(tmp_path):
    (file := tmp_path / "film.mjpeg").write_bytes(jpeg("blue") * 3)
    frames = [grab() for grab in video(str(file), "mjpeg")]
    assert [frame.getpixel((9, 9))[2] > 240 for frame in frames] == [True] * 3
    assert "No such file" in image_from(partial(video, str(tmp_path / "video0"), "v4l2")).fault


def test_a_camera_is_not_opened_until_an_image_is_requested():
    opened = []
    CameraFeed(lambda: opened.append(True)).close()
    assert not opened
    with pytest.raises(InputError, match="not a camera"):
        open_source("video0")


def test_the_simulated_camera_sees_what_it_is_turned_to():
    world = World(start=(0, 0, 0), movers=[Mover(route=[(5, 2), (5, 3)], after=99)])
    simulator = Simulator(description := load_robot("tracked"), world)
    view = SimCamera(simulator, description)

    def person():
        red, _, blue = np.array(view.render(), int)[120].T
        return np.flatnonzero(red > blue + 60)

    before = person()
    assert before.mean() < 100  # of 400: on the left
    simulator.aim({"camera": (math.atan2(2, 5.2), 0.0, 3.0)})
    for _ in range(40):
        simulator.send(STOP)
    assert person().mean() == pytest.approx(200, abs=5)
    assert len(person()) > 2.5 * len(before)
