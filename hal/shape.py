"""The robot's outline, and the lengths that other settings scale from."""

import numpy as np

from hal.compiled import Matrix
from hal.description import RobotDescription
from hal.geometry import resample


class Shape:
    def __init__(self, description: RobotDescription) -> None:
        self.footprint: Matrix = np.array(description.footprint, float)
        self.front, self.left = map(float, self.footprint.max(axis=0))
        self.rear, self.right = map(float, -self.footprint.min(axis=0))
        self.length = self.front + self.rear
        self.width = self.left + self.right
        self.half_width = max(self.left, self.right)
        self.radius = float(np.hypot(*self.footprint.T).max())  # of the circle that a spin sweeps
        self.cell = description.map_resolution or _round_size(self.width / 9)

    def outline(self, spacing: float) -> Matrix:
        """Points along the footprint's outline, including its corners."""
        edges = np.stack([self.footprint, np.roll(self.footprint, -1, axis=0)], axis=1)
        return np.vstack([resample(edge, spacing)[:-1] for edge in edges])

    def leading_edge(self, direction: float, count: int = 5) -> Matrix:
        """Points across the leading edge: the front for +1, the rear for -1."""
        outline = self.outline(self.width / 50)
        inset = self.width / 14
        lanes = np.linspace(inset - self.right, self.left - inset, count)
        ends = [(direction * outline[abs(outline[:, 1] - y) < inset / 2, 0]).max() for y in lanes]
        return np.column_stack([direction * np.array(ends), lanes])

    def side(self, direction: float, count: int = 5) -> Matrix:
        """Points along a side of the box round the body: the left for +1, the right for -1."""
        inset, y = self.length / 14, self.left if direction > 0 else -self.right
        lanes = np.linspace(inset - self.rear, self.front - inset, count)
        return np.column_stack([lanes, np.full(count, y)])


def _round_size(size: float) -> float:
    return min((0.02, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.5), key=lambda s: abs(np.log(s / size)))
