"""A payload's joints: each follows its set point with a lag, at no more than its rate."""

import math

from hal.config.payloads import Arm, Camera
from hal.geometry import Pose, wrap


class SimJoints:
    def __init__(self, model: Camera | Arm, lag: float) -> None:
        self.joints = self.setpoint = model.rest
        self._model, self._lag = model, max(lag, 1e-9)

    @property
    def tip(self) -> Pose:
        assert isinstance(self._model, Arm)
        return self._model.elbow_and_tip(self.joints)[1]

    def move(self, seconds: float) -> None:
        share = -math.expm1(-seconds / self._lag)
        travel = self._model.travel(self.joints, self.setpoint)
        first, *rest = (
            joint + min(max(share * left, -rate * seconds), rate * seconds)
            for joint, left, rate in zip(self.joints, travel, self._model.rates, strict=True)
        )
        self.joints = wrap(first), *rest
