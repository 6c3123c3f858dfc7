import gzip
import math

import numpy as np
import pytest

from hal.errors import InputError
from hal.geometry import Pose
from tests.autonomy.logs.recordings import (
    MOUNT,
    START,
    assert_true_to_the_room,
    cut,
    read,
    room_ranges,
    truth,
)


def line(kind, time, mount=MOUNT, beams=181, laser=None, spoil=lambda ranges: ranges):
    robot, step = truth(time), math.pi / (beams - beams % 2)
    sensor = robot.compose(mount)
    ranges = [beams, *spoil(room_ranges(sensor, step * np.arange(beams) - math.pi / 2)).round(4)]
    poses, end = [*(laser or sensor), *robot], [START + time, "host", time]
    head = [0, -math.pi / 2, math.pi, step, 30, 0.01, 0]
    words = {
        "FLASER": [*ranges, *poses],
        "RLASER": [*ranges, *poses],
        "ROBOTLASER1": [*head, *ranges, 2, 0.5, 0.5, *poses, 0, 0, 0, 0, 0],
        "RAWLASER1": [*head, *ranges, 0],
        "ODOM": [*robot, 0, 0, 0],
    }[kind]
    return " ".join(map(str, [kind, *words, *end]))


@pytest.fixture
def log(tmp_path):
    def make(lines, name="drive.log"):
        text = "\n".join(["# CARMEN Logfile", *lines, ""]).encode()
        (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
        return tmp_path / name

    return make


@pytest.mark.parametrize("kind", ["FLASER", "RLASER", "ROBOTLASER1"])
@pytest.mark.parametrize("name", ["drive.log", "drive.clf.gz"])
def test_the_mount_comes_from_the_two_poses_and_the_beams_from_each_line(log, kind, name):
    lines = [line(kind, time, beams=beams) for time, beams in enumerate([181, 180, 361, 360])]
    sweeps, warnings = read(log(lines, name))
    assert (len(sweeps), warnings) == (4, "")
    assert_true_to_the_room(sweeps)


def test_raw_lasers_take_odom_lines_and_the_declared_offset(log):
    mount = Pose(0.3, 0.0, 0.0)
    lines = [line(kind, time, mount) for time in range(4) for kind in ("ODOM", "RAWLASER1")]
    assert_true_to_the_room(read(log(["PARAM robot_frontlaser_offset 0.3 host 0", *lines]))[0])


def test_a_corrected_pose_is_not_taken_for_a_mount(log):
    lines = [line("FLASER", time, Pose(), laser=Pose(time, 3, 1)) for time in range(4)]
    assert_true_to_the_room(read(log(lines))[0])


def test_one_laser_in_two_forms_is_read_once(log):
    path = log([line(kind, time) for time in range(4) for kind in ("ROBOTLASER1", "FLASER")])
    assert len(read(path)[0]) == len(read(path, scan="robotlaser1")[0]) == 4
    with pytest.raises(InputError, match="no RLASER lines"):
        read(path, scan="RLASER")


@pytest.mark.parametrize("far", [81.91, 51.06])
def test_zero_is_invalid_and_the_greatest_range_is_no_return(log, far):
    def spoil(ranges):
        return np.r_[0, far, ranges[2:]]

    for sweep in read(log([line("FLASER", time, spoil=spoil) for time in range(4)]))[0]:
        assert np.isnan(sweep.scan.ranges[0])
        assert np.isinf(sweep.scan.ranges[1])
        assert np.isfinite(sweep.scan.ranges[2:]).all()


def test_damaged_lines_are_skipped_and_named(log):
    lines = [line("FLASER", time) for time in range(5)]
    lines[1], lines[4] = lines[1].replace(".", "x", 1), lines[4][:-12]
    sweeps, warnings = read(log(lines))
    assert [sweep.time - START for sweep in sweeps] == [0, 2, 3]
    assert "drive.log:3" in warnings


def test_a_gzip_cut_short(log):
    path = log([line("FLASER", time / 10) for time in range(40)], "drive.clf.gz")
    cut(path, 0.5)
    sweeps, warnings = read(path)
    assert 17 <= len(sweeps) <= 20
    assert "cut short" in warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xff\xd8 a photograph", "not a log or a bag"),
        (b"ODOM 0 0 0 0 0 0 1 host 1", "no laser scans"),
        (b"FLASER 180 1.0 2.0", "no whole FLASER line"),
        (b"#ROSBAG V2.0\n", "no whole message"),
        (b"PK\x03\x04", "no log or bag"),
        (None, "No such file"),
    ],
)
def test_what_cannot_be_mapped_says_why(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "log").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "log")
