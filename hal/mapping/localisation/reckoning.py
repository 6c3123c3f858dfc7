"""Dead reckoning: distance from the wheels, and turning from a gyro if there is one."""

import math

import numpy as np

from hal.description import RobotDescription
from hal.events import Events
from hal.geometry import Pose, wrap
from hal.readings import Frame, Inertial

_GYRO_NOISE = 0.001  # rad for the root of a second
_BIAS, _BIAS_WALK = 0.01, 5e-5  # rad/s at first, and for the root of a second
_VEER = 0.02  # rad/m by which wheels may turn when they report none
_SKID, _SLIP = 0.5, 0.005  # of the wheels' turning: rad/rad, and rad for the root of a metre
_WINDOW = 0.5  # s over which the gyro is compared with the wheels
_AT_REST = 1e-3  # m/s and rad/s
_TURNED_BY_HAND = 0.05  # rad/s; more than any bias
_GATE = 16.0  # chi-square


class Reckoning:
    """A small Kalman filter tells the gyro's bias from the wheels' veer, best when at rest."""

    def __init__(self, description: RobotDescription, length: float, events: Events) -> None:
        self.pose = Pose()  # from the start
        self.step = Pose()  # on the last tick
        self.has_gyro = False  # whether the last step used one
        self._description, self._length, self._events = description, length, events
        self._imu = next((name for name, s in description.sensors.items() if s.type == "imu"), "")
        self._odometry: Pose | None = None
        self._rate, self._trusted_until = 0.0, -math.inf
        self._errors = np.zeros(2)  # the gyro's bias and the wheels' veer
        self._covariance = np.diag([_BIAS**2, _VEER**2])
        self._window = np.zeros(4)  # seconds, distance, turning, and the gyro's turn beyond it

    @property
    def gyro_bias(self) -> float:
        return float(self._errors[0])

    def update(self, frame: Frame, now: float, period: float) -> None:
        step, before = self._wheel_step(frame, period), self._rate
        self.has_gyro = now <= self._trusted_until
        reading = frame.readings.get(self._imu)
        if isinstance(reading, Inertial) and math.isfinite(reading.yaw_rate):
            self._rate = reading.yaw_rate
            self._trusted_until = now + self._description.sensors[self._imu].timeout
        if self.has_gyro and period > 0:
            step = self._with_gyro(step, (before + self._rate) / 2, period)
        self.pose, self.step = self.pose.compose(step), step

    def _wheel_step(self, frame: Frame, period: float) -> Pose:
        last, self._odometry = self._odometry, frame.odometry
        if last is None:
            return Pose()
        if math.isfinite(sum(last) + sum(frame.odometry)):
            step = last.towards(frame.odometry)
            fastest = max(self._description.limits.speed, abs(frame.speed))
            if math.hypot(step.x, step.y) <= 3 * fastest * period + 2 * self._length:
                return step
            self._events.add("pose", "the odometry jumped; that step is disregarded")
        step = Pose(frame.speed * period, 0.0, frame.yaw_rate * period)
        return step if math.isfinite(sum(step)) else Pose()

    def _with_gyro(self, step: Pose, rate: float, period: float) -> Pose:
        resting = math.hypot(*step) < _AT_REST * period
        if resting and abs(rate - self.gyro_bias) < _TURNED_BY_HAND:
            turn = step.yaw
        else:
            turn = (rate - self.gyro_bias) * period
        turning = max(abs(step.yaw), abs(turn))
        self._window += period, step.x, turning, rate * period - step.yaw
        if self._window[0] >= _WINDOW:
            self._learn(*self._window.tolist())
            self._window[:] = 0
        x, y, _ = Pose(yaw=(turn - step.yaw) / 2).compose(step)
        return Pose(x, y, wrap(turn))

    def _learn(self, seconds: float, distance: float, turning: float, excess: float) -> None:
        self._covariance[0, 0] += _BIAS_WALK**2 * seconds
        row = np.array([seconds, -distance])
        noise = _GYRO_NOISE**2 * seconds + _SLIP**2 * abs(distance) + (_SKID * turning) ** 2
        surprise, spread = excess - row @ self._errors, row @ self._covariance @ row + noise
        if surprise**2 < _GATE * spread:
            gain = self._covariance @ row / spread
            self._errors += gain * surprise
            self._covariance -= np.outer(gain, gain) * spread
