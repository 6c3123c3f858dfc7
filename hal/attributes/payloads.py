"""The measured and commanded joint positions of each camera and arm."""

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
        self.wanted = model.rest  # the set point, held until it is replaced


class Payloads(dict[str, PayloadState]):
    def __init__(self, description: RobotDescription, shape: Shape) -> None:
        super().__init__((name, PayloadState(name, m)) for name, m in description.payloads.items())
        self.outline: Matrix = shape.footprint  # around the body and any extended arm
        self._footprint = shape.footprint

    def find(self, kind: str, name: str | None = None) -> PayloadState:
        names = [known for known, payload in self.items() if payload.model.type == kind]
        if not names:
            raise RefusedError(f"the robot has no {kind}. Add one under 'payloads' in its file.")
        if name and name not in names:
            raise RefusedError(f"the robot has no {kind} '{name}'. {suggest(name, names)}")
        return self[name or names[0]]

    def read(self, frame: Frame) -> None:
        protruding, body = [], self._footprint
        for name, payload in self.items():
            payload.joints = frame.joints.get(name, payload.joints)
            if isinstance(arm := payload.model, Arm):
                ends = arm.elbow_and_tip(payload.joints)
                protruding += [end[:2] for end in ends if polygon_distance(body, end.x, end.y) > 0]
        self.outline = _hull(np.vstack([body, *protruding])) if protruding else body

    def aims(self) -> dict[str, Joints]:
        return {name: payload.wanted for name, payload in self.items()}


def _hull(points: Matrix) -> Matrix:
    """The counter-clockwise convex hull (monotone chain). scipy is too slow to import in a tick."""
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
