"""Small bags of a robot that crosses a room on a known arc, and checks on what is read."""

import math
from dataclasses import fields

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from autonomy.logs import LogOptions, open_laser_log
from hal.geometry import Pose

START, SCANS = 1_700_000_000, 40
MOUNT = Pose(0.2, 0.1, 0.5)
TF = "tf2_msgs/msg/TFMessage"
ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
ROS1.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))


def truth(time):
    return Pose(2 * math.sin(time / 4), 2 - 2 * math.cos(time / 4), time / 4)


def room_ranges(sensor, angles):
    """To the walls x = -3 and 5, y = -2 and 4."""
    cos, sin = np.cos(sensor.yaw + angles) + 1e-12, np.sin(sensor.yaw + angles) + 1e-12
    along_x = (np.where(cos > 0, 5, -3) - sensor.x) / cos
    return np.minimum(along_x, (np.where(sin > 0, 4, -2) - sensor.y) / sin)


def read(path, **options):
    warnings = []
    with open_laser_log(path, LogOptions(**options), warnings.append) as log:
        return list(log.sweeps()), " ".join(warnings)


def assert_true_to_the_room(sweeps):
    """Odometry, mount and beams together must put every hit on a wall."""
    assert sweeps
    for time, scan, mount, odometry in sweeps:
        assert odometry == pytest.approx(truth(time - START), abs=1e-3)
        points = scan.points(odometry.compose(mount))
        gaps = np.abs(np.hstack([points - (5, 4), points - (-3, -2)])).min(axis=1)
        assert gaps.max() < 0.01


def cut(path, share):
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])


class Recorder:
    def __init__(self, kind="sqlite3"):
        self.kind, self.types, self.messages = kind, ROS1 if kind == "ros1" else ROS2, []

    def make(self, name, *values, **named):
        kind = self.types.types[name.replace("/", "/msg/")]
        names = [field.name for field in fields(kind)]
        return kind(*values, **{key: value for key, value in named.items() if key in names})

    def header(self, time, frame):
        stamp = self.make("builtin_interfaces/Time", *divmod(_nanoseconds(time), 10**9))
        return self.make("std_msgs/Header", seq=0, stamp=stamp, frame_id=frame)

    def vector(self, x=0.0, y=0.0, z=0.0):
        return self.make("geometry_msgs/Vector3", x, y, z)

    def turn(self, yaw, upside_down=False):
        cos, sin = math.cos(yaw / 2), math.sin(yaw / 2)
        parts = (cos, sin, 0.0, 0.0) if upside_down else (0.0, 0.0, sin, cos)
        return self.make("geometry_msgs/Quaternion", *parts)

    def add(self, topic, time, message):
        self.messages.append((_nanoseconds(time), topic, message))

    def tf(self, topic, time, parent, child, pose, upside_down=False):
        shift, turn = self.vector(pose.x, pose.y), self.turn(pose.yaw, upside_down)
        transform = self.make("geometry_msgs/Transform", shift, turn)
        link = self.make(
            "geometry_msgs/TransformStamped", self.header(time, parent), child, transform
        )
        self.add(topic, time, self.make("tf2_msgs/TFMessage", [link]))

    def odometry(self, topic, time, pose, skew=0.0):
        point = self.make("geometry_msgs/Point", pose.x, pose.y, 0.0)
        where = self.make("geometry_msgs/Pose", point, self.turn(pose.yaw))
        twist = self.make("geometry_msgs/Twist", self.vector(0.5), self.vector(z=0.25))
        parts = (
            self.header(time + skew, "odom"),
            "base_link",
            self.make("geometry_msgs/PoseWithCovariance", where, np.zeros(36)),
            self.make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36)),
        )
        self.add(topic, time, self.make("nav_msgs/Odometry", *parts))

    def scan(
        self, topic, time, beams=240, upside_down=False, stamp=None, spoil=lambda r: r, interval=0.0
    ):
        angles = np.linspace(-2, 2, beams) * (-1 if upside_down else 1)
        sensors = (truth(time + beam * interval).compose(MOUNT) for beam in range(beams))
        if interval:
            ranges = np.array(list(map(room_ranges, sensors, angles)))
        else:
            ranges = room_ranges(next(sensors), angles)
        header = self.header(time if stamp is None else stamp, "/laser")
        geometry = -2.0, 2.0, 4 / (beams - 1), interval, 0.1, 0.05, 12.0
        ranges = np.float32(spoil(ranges))
        scan = self.make("sensor_msgs/LaserScan", header, *geometry, ranges, ranges[:0])
        self.add(topic, time + 0.03, scan)

    def drive(self, odometry="/odom", upside_down=False, skew=0.0, scans=True):
        self.tf("/tf_static", 0, "base_link", "plate", Pose(0.2, 0.0, 0.0))
        self.tf("/tf_static", 0, "plate", "laser", Pose(0.0, 0.1, 0.5), upside_down)
        for time in np.arange(0, SCANS / 10 + 0.2, 0.07):
            if odometry == "tf":
                self.tf("/tf", time, "odom", "base_link", truth(time))
            elif odometry:
                self.odometry(odometry, time, truth(time), skew)
        for index in range(SCANS * scans):
            self.scan("/scan", index / 10, upside_down=upside_down)
        return self

    def write(self, folder, compression=None):
        """Returns the file of a ROS 1 bag, or the folder of a ROS 2 bag."""
        if self.kind == "ros1":
            path, encode = folder / "drive.bag", self.types.serialize_ros1
            writer = rosbag1.Writer(path)
            writer.chunk_threshold = 8000
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            path, encode = folder / "drive", self.types.serialize_cdr
            plugin = rosbag2.StoragePlugin[self.kind.upper()]
            writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
            if compression:
                mode = rosbag2.CompressionMode[compression]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        with writer:
            topics = {}
            for time, topic, message in sorted(self.messages, key=lambda row: row[0]):
                kind = message.__msgtype__
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, kind, typestore=self.types)
                writer.write(topics[topic], time, encode(message, kind))
        return path


def _nanoseconds(time):
    return START * 10**9 + round(time * 1e9)
