"""Where each camera and arm is pointing, and where it is asked to."""

import numpy as np

from hal.compiled import Matrix
from hal.config.payloads import Arm, Camera, Joints
from hal.description import RobotDescription
from hal.errors import RefusedError, suggest
from hal.geometry import polygon_distance
from hal.readings import Frame
from hal.shape import Shape


class PayloadState:
    def __init__(self, name: str, model: Camera | Arm) -> None:
        self.name, self.model = name, model
        self.joints = model.rest  # as measured
        self.wanted = model.rest  # it stands until it is replaced


class Payloads(dict[str, PayloadState]):
    def __init__(self, description: RobotDescription, shape: Shape) -> None:
        super().__init__(
            {name: PayloadState(name, model) for name, model in description.payloads.items()}
        )
        self.outline: Matrix = shape.footprint  # round the body and any arm that is out
        self._footprint = shape.footprint

    def find(self, kind: str, name: str | None = None) -> PayloadState:
        names = [known for known, payload in self.items() if payload.model.type == kind]
        if not names:
            raise RefusedError(f"the robot has no {kind}. Add one under 'payloads' in its file.")
        if name and name not in names:
            raise RefusedError(f"the robot has no {kind} '{name}'. {suggest(name, names)}")
        return self[name or names[0]]

    def read(self, frame: Frame) -> None:
        jutting = []
        for name, payload in self.items():
            payload.joints = frame.joints.get(name, payload.joints)
            if isinstance(arm := payload.model, Arm):
                ends = arm.elbow_and_tip(payload.joints)
                jutting += [
                    (x, y) for x, y, _ in ends if polygon_distance(self._footprint, x, y) > 0
                ]
        self.outline = _hull(np.vstack([self._footprint, *jutting])) if jutting else self._footprint

    def aims(self) -> dict[str, Joints]:
        return {name: payload.wanted for name, payload in self.items()}


def _hull(points: Matrix) -> Matrix:
    """Counter-clockwise, by Andrew's monotone chain. scipy's is too slow to import in a tick."""
    ordered = sorted(points.tolist())
    return np.array(_half_hull(ordered) + _half_hull(ordered[::-1]))


def _half_hull(ordered: list[list[float]]) -> list[list[float]]:
    chain: list[list[float]] = []
    for x, y in ordered:
        while len(chain) > 1:
            (ax, ay), (bx, by) = chain[-2:]
            if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                break
            chain.pop()
        chain.append([x, y])
    return chain[:-1]
