"""Crossing a square among people, in simulation. `make bench` times it.

python -m tests.benchmarks.people [PICTURE]
"""

import math
import statistics
import sys
import time
from unittest.mock import patch

import numpy as np

from behaviors.control.controller import Controller
from behaviors.navigation.go_to import GoTo
from behaviors.safety import guarded_motion
from hal.perception.tracker import Tracker
from hal.sim.world import Mover, World
from tests.benchmarks.marks import Mark, bare_tree
from tests.rig import Rig, robot

LIDAR = {"type": "lidar", "field_of_view": "360 deg", "beams": 720, "rate": 10}
JACKAL = robot(sensors={"lidar": LIDAR}, limits={"speed": 1.5}, simulation={"rate": 20})
GOAL = 14.0, 0.0


def square(count, seed):
    """People walk to and fro across the robot's way, and do not stop for it."""
    random = np.random.default_rng(seed)
    people = []
    for x in np.linspace(2.5, 12, count):
        side, slant = random.choice([-1, 1]), random.uniform(-0.3, 0.3)
        ys = random.uniform(-6, 6), 7.0 * side, -7.0 * side
        route = [(float(x + slant * y), float(y)) for y in ys]
        people.append(Mover(route=route, speed=random.uniform(0.8, 1.5), radius=0.22, waits=False))
    return World(movers=people)


def measure():
    """On the ticks that have a scan and at least 20 tracked people."""
    spent, ours, bare, tree = [], [], [], bare_tree()

    def timed(owner, name):
        original = getattr(owner, name)

        def call(*arguments):
            began = time.perf_counter()
            result = original(*arguments)
            spent.append(time.perf_counter() - began)
            return result

        return patch.object(owner, name, call)

    giving_way = timed(guarded_motion, "limit_near_people")
    with timed(Tracker, "update"), timed(Controller, "command"), giving_way:
        for seed in range(6):
            run = Rig(JACKAL, square(26, seed), seed)
            with run.kernel:
                mission = run.start(GoTo(x=GOAL[0], y=GOAL[1]))
                while not mission.over and run.sim.time < 15:
                    spent.clear()
                    run.step()
                    if run.robot.range.fresh and len(run.robot.range.movers) >= 20:
                        ours.append(sum(spent))
                        began = time.perf_counter()
                        tree.tick_once()
                        tree.tick_once()
                        bare.append((time.perf_counter() - began) / 2)
    assert len(ours) > 100
    ours, bare = statistics.mean(ours), statistics.median(bare)
    job = "Tracking and control with 20 or more people, mean, times slower"
    beside = f"bare py_trees, {bare * 1e6:.0f} us"
    yield Mark(job, f"{ours * 1e6:.0f} us", beside, ours / bare, at_most=20)


def draw(path, seed=1):
    """Three moments of one crossing."""
    import matplotlib.pyplot as plt

    run, people, seen = Rig(JACKAL, square(14, seed), seed), [], []
    with run.kernel:
        run.kernel.observers.append(lambda: people.append(run.sim.movers))
        run.kernel.observers.append(lambda: seen.append(run.robot.range.movers))
        run.succeeds(GoTo(x=GOAL[0], y=GOAL[1]))
    track, people = np.array(run.track), np.array(people)
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.5), sharey=True, layout="constrained")
    for panel, reached in zip(panels, (3.5, 7.0, 10.5), strict=True):
        now = int(np.argmax(track[:, 1] > reached))
        panel.plot(*track[now:, 1:3].T, color="#9ab8d8", linestyle=":", label="robot, later")
        panel.plot(*track[: now + 1, 1:3].T, color="#1f5fa8", label="robot, so far")
        for trail in people[max(now - 30, 0) : now + 1].transpose(1, 0, 2):
            panel.plot(*trail[:, :2].T, color="#ddd", zorder=0)
            panel.add_patch(plt.Circle(trail[-1, :2], trail[-1, 2], color="#777"))
        arrows = np.array([(*mover.place, *mover.velocity) for mover in seen[now]])
        style = {"angles": "xy", "scale_units": "xy", "scale": 1, "color": "#d9661f"}
        panel.quiver(*arrows.T, label="tracked, 1 s ahead", width=0.005, **style)
        x, y, yaw = track[now, 1:4]
        body = run.robot.shape.footprint @ (1, 1j) * complex(math.cos(yaw), math.sin(yaw))
        panel.fill(x + body.real, y + body.imag, color="#1f5fa8")
        panel.plot(*GOAL, "x", color="black")
        title = f"{track[now, 0]:.1f} s"
        panel.set(xlim=(-0.5, 14.5), ylim=(-4.5, 4.5), aspect="equal", title=title, xlabel="m")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    draw(sys.argv[1]) if sys.argv[1:] else print(*measure())
