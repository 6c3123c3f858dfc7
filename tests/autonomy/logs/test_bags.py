import math
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from autonomy.logs import build_map, open_laser_log, read_frames
from hal.errors import InputError
from hal.geometry import Pose
from tests.autonomy.logs.recordings import (
    MOUNT,
    SCANS,
    START,
    Recorder,
    assert_true_to_the_room,
    cut,
    read,
    truth,
)

PLAIN = [("ros1", None), ("sqlite3", None), ("mcap", None)]


def storage(path):
    return path if path.is_file() else next(path.glob("drive*"))


@pytest.mark.parametrize(
    ("kind", "compression"),
    [
        *PLAIN,
        *[("ros1", "BZ2"), ("ros1", "LZ4"), ("mcap", "STORAGE")],
        *[("sqlite3", "FILE"), ("sqlite3", "MESSAGE")],
    ],
)
def test_every_container_as_a_folder_a_file_or_a_zip(tmp_path, kind, compression):
    path = Recorder(kind).drive().write(tmp_path, compression)
    archive = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, path.name)
    for form in (path, storage(path), archive):
        sweeps, warnings = read(form)
        assert (len(sweeps), warnings) == (SCANS, "")
        assert_true_to_the_room(sweeps)


@pytest.mark.parametrize("odometry", ["/wheels", "tf"])
@pytest.mark.parametrize("upside_down", [False, True])
def test_odometry_and_mount_are_found(tmp_path, odometry, upside_down):
    recorder = Recorder().drive(odometry, upside_down)
    for index in range(100):
        recorder.odometry("/gps/odom", index / 25, Pose(9.0, 9.0, 0.0))
    sweeps, _ = read(recorder.write(tmp_path))
    assert sweeps[0].mount == pytest.approx(MOUNT)
    assert_true_to_the_room(sweeps)


def test_odometry_on_another_clock_is_matched_by_arrival(tmp_path):
    sweeps, _ = read(Recorder().drive(skew=-500.0).write(tmp_path))
    for sweep in sweeps:
        assert sweep.odometry == pytest.approx(truth(sweep.time - START), abs=0.02)


def test_without_tf_the_mount_is_asked_for(tmp_path):
    recorder = Recorder().drive(upside_down=True)
    recorder.messages = [row for row in recorder.messages if "tf" not in row[1]]
    path = recorder.write(tmp_path)
    assert "--mount" in read(path)[1]
    sweeps, warnings = read(path, mount=MOUNT, upside_down=True)
    assert not warnings
    assert_true_to_the_room(sweeps)


def test_options_override_what_is_detected(tmp_path):
    recorder = Recorder().drive()
    recorder.scan("/scan_rear", 1.0)
    path = recorder.write(tmp_path)
    assert "only /scan is used" in read(path)[1]
    (sweep,), _ = read(path, scan="scan_rear", odometry="none", max_range=4.0)
    assert sweep.odometry is None
    assert 3.9 < sweep.scan.ranges[np.isfinite(sweep.scan.ranges)].max() <= 4
    with pytest.raises(InputError, match="Did you mean '/scan'"):
        read(path, scan="/scna")
    with pytest.raises(InputError, match="no odometry frame"):
        read(path, odometry="tf")


@pytest.mark.parametrize(("kind", "compression"), [*PLAIN, ("ros1", "LZ4"), ("ros1", "BZ2")])
def test_a_bag_cut_anywhere_gives_what_is_whole(tmp_path, kind, compression):
    path, counts = Recorder(kind).drive().write(tmp_path, compression), []
    for _ in range(40):
        cut(storage(path), 0.9)
        try:
            sweeps, warnings = read(path)
        except InputError:
            break
        assert "cut short" in warnings
        if len(sweeps) > 1:  # the last may lack the odometry that followed it
            assert_true_to_the_room(sweeps[:-1])
        counts.append(len(sweeps))
    assert counts == sorted(counts, reverse=True)
    assert counts[0] > 0.7 * SCANS
    assert len(set(counts)) > 4


def test_a_ros1_bag_whose_recorder_was_killed(tmp_path):
    path = Recorder("ros1").drive().write(tmp_path)
    path.write_bytes(re.sub(b"(?s)index_pos=.{8}", b"index_pos=" + bytes(8), path.read_bytes()))
    sweeps, warnings = read(path.rename(tmp_path / "drive.bag.active"))
    assert len(sweeps) == SCANS
    assert "lost its index" in warnings


def test_messages_still_in_the_database_journal_are_read(tmp_path):
    path = Recorder().drive().write(tmp_path)
    with closing(sqlite3.connect(storage(path), isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages (topic_id, timestamp, data)"
            " SELECT topic_id, timestamp + 1e10, data FROM messages"
        )
        killed = shutil.copytree(path, tmp_path / "killed")
    assert len(read(killed)[0]) == 2 * SCANS


def test_a_zip_cut_short(data, tmp_path):
    path = Path(shutil.copyfile(data / "bags/turtlebot3_rosbag2.zip", tmp_path / "part.zip"))
    cut(path, 0.3)
    sweeps, warnings = read(path)
    assert 200 < len(sweeps) < 600
    assert "part.zip is cut short" in warnings


def test_a_split_bag_is_read_in_order_and_two_bags_are_refused(tmp_path):
    (folder := tmp_path / "split").mkdir()
    for part in (2, 10):
        recorder = Recorder()
        recorder.scan("/scan", part / 10)
        (scratch := tmp_path / str(part)).mkdir()
        storage(recorder.write(scratch)).rename(folder / f"drive_{part}.db3")
    assert [sweep.time - START for sweep in read(folder)[0]] == pytest.approx([0.2, 1.0], abs=1e-5)
    shutil.copyfile(folder / "drive_2.db3", folder / "other.db3")
    with pytest.raises(InputError, match="more than one recording"):
        read(folder)


@pytest.mark.parametrize("odometry", ["/odom", None])
def test_zero_ranges_changing_beam_counts_and_a_step_back_in_time(tmp_path, odometry):
    recorder, random, warnings = (
        Recorder().drive(odometry, scans=False),
        np.random.default_rng(0),
        [],
    )

    def spoil(ranges):
        flaws = random.choice([0, math.nan, math.inf, -1], len(ranges))
        return np.where(random.random(len(ranges)) < 0.1, flaws, ranges)

    for index in range(SCANS):
        stamp = index / 10 - 100 * (index >= 20)
        recorder.scan("/scan", index / 10, 200 + 37 * (index % 3), stamp=stamp, spoil=spoil)
    with open_laser_log(recorder.write(tmp_path)) as log:
        mapped = build_map(log, warn=warnings.append)
    assert mapped.poses == pytest.approx(np.array([truth(i / 10) for i in range(SCANS)]), abs=0.03)
    assert mapped.times[20] == pytest.approx(START - 98, abs=1e-5)
    assert "steps back at 1 of" in warnings[0]


def test_a_laser_that_saw_nothing(tmp_path):
    recorder = Recorder()
    recorder.scan("/scan", 0, spoil=np.zeros_like)
    with open_laser_log(recorder.write(tmp_path)) as log, pytest.raises(InputError, match="valid"):
        build_map(log)


def test_a_bag_with_no_laser_says_what_it_has(data):
    with pytest.raises(InputError, match=r"(?s)no laser scans.*/fix"):
        read(data / "bags/husky_gps_odom_imu.bag")


def test_gps_imu_and_encoders_come_as_frames(data):
    frames = list(read_frames(data / "bags/husky_gps_odom_imu.bag"))
    fixes = [frame.readings["gps"] for frame in frames if "gps" in frame.readings]
    assert (len(frames), len(fixes)) == (380, 95)
    assert (fixes[0].latitude, fixes[0].accuracy) == pytest.approx((43.409916, 1.4))
    assert frames[0].speed == pytest.approx(0.637)  # the encoders, and not the GPS's odometry
    turns = [(f.yaw_rate, f.readings["imu"].yaw_rate) for f in frames if "imu" in f.readings]
    assert np.corrcoef(np.transpose(turns))[0, 1] > 0.8
    with pytest.raises(InputError, match="no odometry"):
        next(read_frames(data / "bags/ccny_scan_only.bag"))


def test_a_sweep_that_takes_time_is_de_skewed(tmp_path):
    recorder = Recorder().drive(scans=False)
    for index in range(SCANS - 2):
        recorder.scan("/scan", index / 10, beams=1500, interval=0.00012)
    assert_true_to_the_room(read(recorder.write(tmp_path))[0])
