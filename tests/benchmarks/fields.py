"""The published guidance-field experiments, on ideal vehicles, and the field in a long maze.

python -m tests.benchmarks.fields [MAZE.map] [--picture docs/images/field.png]
"""

import argparse
import math
import sys
import time
from functools import cache

import numpy as np
from scipy.spatial import KDTree

from behaviors.control.field_control import accelerations, steering, velocities
from behaviors.planning.field import HarmonicField
from hal.description import load_robot
from hal.drive.chassis import Chassis
from hal.geometry import Pose, resample, wrap
from hal.mapping.gridmap import FREE
from hal.mapping.map_files import load_map

STEP = 0.02  # s
SLOW = 0.1  # m/s among obstacles; the published experiment gives no speed
OFF_AXIS = Pose(0.0, 1.0, 0.0)


def unit_chassis():
    """Mass, inertia, wheel radius and track width are all 1."""
    tracked = load_robot("tracked")
    kinematics = tracked.kinematics.model_copy(update={"track_width": 1, "wheel_radius": 1})
    drivetrain = tracked.drivetrain.model_copy(update={"mass": 1, "inertia": 1})
    return Chassis(tracked.model_copy(update={"kinematics": kinematics, "drivetrain": drivetrain}))


def moved(pose, speed, yaw_rate, seconds):
    turn = yaw_rate * seconds
    return pose.compose(
        Pose(speed * seconds * math.cos(turn / 2), speed * seconds * math.sin(turn / 2), turn)
    )


def steer(guide, pose, seconds, noise=0.0, clip=math.inf, wheelbase=1.0, radius=1.0):
    """A front-steered vehicle with r = L = 1. Its controller believes `wheelbase` and `radius`."""
    random, path = np.random.default_rng(0), [pose]
    for _ in range(round(seconds / STEP)):
        strength, direction = guide(pose.x, pose.y)
        speed, yaw_rate = velocities(strength, wrap(direction - pose.yaw))
        signals = np.array([speed / radius, steering(speed, yaw_rate, wheelbase)])
        wheel, angle = np.clip(signals + random.uniform(-noise, noise, 2), -clip, clip).tolist()
        path.append(pose := moved(pose, wheel, wheel * math.tan(angle), STEP))
    return np.array(path)


def push(guide, pose, seconds, noise=0.0, clip=math.inf, until=lambda pose: False):
    """A differential vehicle driven by torques. Gives its path and the greatest torque asked."""
    random, path, chassis = np.random.default_rng(0), [pose], unit_chassis()
    speed = yaw_rate = peak = 0.0
    while len(path) * STEP < seconds and not until(pose):
        strength, direction = guide(pose.x, pose.y)
        asked = chassis.efforts(
            *accelerations(strength, wrap(direction - pose.yaw), speed, yaw_rate)
        )
        peak = max(peak, *map(abs, asked))
        given = (min(max(t + random.uniform(-noise, noise), -clip), clip) for t in asked)
        ahead, around = chassis.accelerations(asked._make(given))
        speed, yaw_rate = speed + ahead * STEP, yaw_rate + around * STEP
        path.append(pose := moved(pose, speed, yaw_rate, STEP))
    return np.array(path), peak


def along_the_axis(x, y):
    return 1.0, math.atan2(-y, 1.0)


def guide_of(field, speed=1.0):
    def guide(x, y):
        direction = field.direction(x, y)
        return min(math.dist((x, y), field.goal), speed), 0.0 if math.isnan(
            direction
        ) else direction

    return guide


def off_axis(path):
    """The most, over the last third of the run."""
    return float(np.abs(path[2 * len(path) // 3 :, 1]).max())


def apart(path, line):
    return float(KDTree(resample(line[:, :2], 0.01)).query(path[:, :2])[0].max())


@cache
def ground(kind):
    """Fitness over 50 by 50 m, and its field towards (40, 40)."""
    y, x = np.mgrid[0:50:0.25, 0:50:0.25]
    fitness = np.ones_like(x)
    for at_x, at_y, size in ((19, 22, 5), (33, 27, 4), (27, 39, 3), (30, 10, 4)):
        away = np.hypot(x - at_x, y - at_y) / size
        fitness *= away > 1 if kind == "obstacles" else 1 - 0.97 * np.exp(-(away**4))
    return fitness, HarmonicField.solve(fitness, 0.25, Pose(), (40.0, 40.0))


def reach_points():
    """The worst miss, and the worst overshoot along the final approach."""
    miss = overshoot = 0.0
    for goal in ((0.0, 1.0), (1.0, 0.0), (-1.0, 0.5), (1.8, -0.5), (0.5, -2.0)):
        field = HarmonicField.solve(np.ones((121, 121)), 0.1, Pose(-6, -6), goal)
        path = steer(guide_of(field), Pose(0.0, -1.0, math.pi / 2), 10)
        away = np.hypot(*(path[:, :2] - goal).T)
        approach = path[np.argmax(away < 0.2), :2] - goal
        overshoot = max(overshoot, (-(path[:, :2] - goal) @ approach / np.hypot(*approach)).max())
        miss = max(miss, away[-1])
    return miss, overshoot


def hold_the_axis(**disturbance):
    return off_axis(steer(along_the_axis, OFF_AXIS, 60, **disturbance))


def cross_the_fitness_map():
    field = ground("fitness")[1]
    path = steer(guide_of(field), Pose(10.0, 10.0, field.direction(10, 10)), 70)
    return path, apart(path, field.streamline(10, 10))


def hold_the_axis_by_torque(noise=0.0, cut=0.0):
    """`cut` is the share of the undisturbed run's greatest torque that is clipped off."""
    peak = push(along_the_axis, OFF_AXIS, 5)[1]
    return off_axis(push(along_the_axis, OFF_AXIS, 60, noise, (1 - cut) * peak)[0])


@cache
def among_obstacles(cut, speed=SLOW):
    """The path, its greatest torque, and how far it strays from the path with no clipping."""
    free_path, peak, _ = among_obstacles(0.0, speed) if cut else (None, math.inf, 0.0)
    guide = guide_of(ground("obstacles")[1], speed)
    path, most = push(guide, Pose(10.0, 10.0, 0.0), 1500, 0.0, (1 - cut) * peak, arrived)
    return path, most, apart(path, free_path) if cut else 0.0


def arrived(pose):
    return pose.distance_to(40, 40) < 0.5


def maze_arrivals(path, starts, seed=0):
    """Steps along the field's direction alone. Entering a wall counts as a failure."""
    grid, random = load_map(path), np.random.default_rng(seed)
    free = grid.cells == FREE
    goal, *places = random.choice(np.argwhere(free), starts + 1, replace=False)[:, ::-1].tolist()
    began = time.process_time()
    field = HarmonicField.solve(free, 1.0, Pose(), goal)
    seconds, arrivals = time.process_time() - began, 0
    for x, y in places:
        for _ in range(50_000):
            if not free[round(y), round(x)] or math.dist((x, y), goal) < 0.5:
                break
            direction = field.direction(x, y)
            x, y = x + 0.5 * math.cos(direction), y + 0.5 * math.sin(direction)
        arrivals += math.dist((x, y), goal) < 0.5
    return arrivals, seconds, field.depth[np.isfinite(field.depth)].max() / math.log(10)


def draw(file):
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(8, 4.2), layout="constrained")
    runs = cross_the_fitness_map()[0], among_obstacles(0.0, 1.0)[0]
    titles = "Poor ground: front steering", "Obstacles: torque control"
    for axes, kind, path, title in zip(panels, ("fitness", "obstacles"), runs, titles, strict=True):
        fitness, field = ground(kind)
        axes.imshow(fitness, "gray", origin="lower", extent=(0, 50, 0, 50), vmin=-0.5)
        for along in range(3, 50, 4):
            for start in ((along, 1), (1, along), (along, 49), (49, along)):
                axes.plot(*field.streamline(*start).T, color="tab:blue", linewidth=0.5)
        axes.plot(*path[:, :2].T, color="tab:red", linewidth=2)
        axes.set(title=title, xlabel="m")
    figure.savefig(file, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maze", nargs="?")
    parser.add_argument("--picture")
    arguments = parser.parse_args()
    miss, overshoot = reach_points()
    rows = [
        ("1 to a point: miss", miss, 0.01),
        ("1 to a point: overshoot", overshoot, 0.001),
        ("2 axis, noise 0.2", hold_the_axis(noise=0.2), 0.05),
        ("2 axis, noise 0.2, clipped at 0.5", hold_the_axis(noise=0.2, clip=0.5), 0.05),
        ("3 axis, wrong L and r", hold_the_axis(wheelbase=0.5, radius=1.5), 0.05),
        ("4 fitness map: off the streamline", cross_the_fitness_map()[1], 0.25),
        ("5 axis by torque, noise 0.5", hold_the_axis_by_torque(noise=0.5), 0.1),
        ("5 axis by torque, 85% clipped", hold_the_axis_by_torque(cut=0.85), 0.1),
        ("5 axis by torque, both", hold_the_axis_by_torque(0.5, 0.85), 0.1),
        *(
            (f"5 axis by torque, {cut:.0%} clipped", hold_the_axis_by_torque(cut=cut), math.inf)
            for cut in (0.9, 0.95, 0.98)
        ),
        *(
            (f"6 obstacles, {cut:.1%} clipped: off the path", among_obstacles(cut)[2], 0.5)
            for cut in (0.9, 0.99, 0.998)
        ),
        *(
            (f"6 the same at 1 m/s, {cut:.0%} clipped", among_obstacles(cut, 1.0)[2], math.inf)
            for cut in (0.9, 0.99)
        ),
    ]
    for name, metres, most in rows:
        print(f"{name:48}{metres:9.4f} m{'' if metres <= most else '  MISS'}")
    passed = all(metres <= most for _, metres, most in rows)
    if arguments.maze:
        arrivals, seconds, decades = maze_arrivals(arguments.maze, 100)
        print(f"maze: {arrivals} of 100 arrive")
        print(f"maze: solved in {seconds:.2f} s of CPU; 1 - V falls to 1e-{decades:.0f}")
        passed &= arrivals == 100
    if arguments.picture:
        draw(arguments.picture)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
