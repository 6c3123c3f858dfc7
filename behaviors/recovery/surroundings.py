"""Classifies the robot's surroundings from its range sectors."""

import numpy as np

from hal.robot import Robot


def forward_threshold(robot: Robot) -> float:
    """The clearance ahead at which reactive driving stops."""
    return max(robot.description.safety.stop_distance, robot.shape.length / 2)


def turning_room(robot: Robot) -> float:
    """The gap that each side needs for the robot to turn round."""
    sweep = robot.shape.radius - robot.shape.half_width + robot.motion_model.turning_radius
    return sweep + robot.description.safety.margin


def is_cramped(robot: Robot) -> bool:
    """Whether an obstacle is so near that the body would swing into it in a tight turn."""
    shape, points = robot.shape, robot.range.points
    margin = robot.description.safety.margin + shape.radius / 6
    if robot.motion_model.can_spin:
        return bool((np.hypot(*points.T) < shape.radius + margin).any())
    return robot.range.nearest()[0] < margin


def is_blocked(robot: Robot) -> bool:
    sectors = "inner_left", "inner_right", "left_front", "right_front"
    return _closed_ahead(robot) and _all_near(robot, *sectors)


def in_box_canyon(robot: Robot) -> bool:
    sides = robot.range["left_side"] + robot.range["right_side"]
    closed = _closed_ahead(robot) and _all_near(robot, "left_front", "right_front")
    return closed and sides < 3 * turning_room(robot) and not _all_near(robot, "dead_astern")


def in_corner(robot: Robot) -> bool:
    one_side = _all_near(robot, "left_side") != _all_near(robot, "right_side")
    return one_side and _all_near(robot, "dead_ahead")


def in_hallway(robot: Robot) -> bool:
    """Walls run along both sides, and the way ahead is open."""
    sectors = "left_side", "right_side", "front_left_side", "front_right_side"
    walled = all(robot.range[sector] < 2.5 * robot.shape.width for sector in sectors)
    return walled and robot.range["dead_ahead"] > 1.5 * robot.shape.length


def _closed_ahead(robot: Robot) -> bool:
    return robot.range["dead_ahead"] < forward_threshold(robot) + 0.4 * robot.shape.length


def _all_near(robot: Robot, *sectors: str) -> bool:
    return all(robot.range[sector] < 2 * forward_threshold(robot) for sector in sectors)
