"""Draws the pictures in docs/levels.md: python -m tests.benchmarks.level_pictures"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from behaviors.level import Level
from behaviors.supervision.targets import NavigationTarget
from tests.rig import Rig, walls

ROOMS = walls(
    [(-1, -2), (11, -2), (11, 2), (-1, 2), (-1, -2)],
    [(7, -2), (7, 0.5)],
    boxes=[(3, 0.1, 0.8, 1.0)],
)
SECONDS = {
    Level.TELEOP: 5,
    Level.SAFE: 5,
    Level.SHARED: 10,
    Level.COLLABORATIVE: 12,
    Level.AUTONOMOUS: 14,
}


def draw(level, path):
    run = Rig("jackal", ROOMS)
    with run.kernel:
        run.operator.set_level(level)
        if level is Level.COLLABORATIVE:
            run.operator.targets.place(NavigationTarget(x=9, y=-1))
        elif level < Level.COLLABORATIVE:
            run.operator.joystick(0.5, 0.0, seconds=99)
        run.step(SECONDS[level])
    figure = Figure(figsize=(6, 2.1), layout="constrained")
    axes = figure.subplots()
    for outline in ROOMS.outlines():
        axes.add_patch(Polygon(outline, color="0.25"))
    axes.plot(*np.array(run.track)[:, 1:3].T, color="#2166ac", marker="o", markevery=[0])
    axes.add_patch(
        Polygon(run.sim.pose.to_parent(run.robot.shape.footprint), color="#2166ac", alpha=0.6)
    )
    for contact in run.sim.contacts[:1]:
        axes.plot(contact.x, contact.y, "x", color="#b2182b", markersize=14, markeredgewidth=3)
    if level is Level.COLLABORATIVE:
        axes.plot(9, -1, "+", color="#e08a00", markersize=22, markeredgewidth=2)
    axes.set_aspect("equal")
    axes.axis("off")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    for level in Level:
        draw(level, Path(__file__).parents[2] / "docs" / "images" / f"level-{level}.png")
