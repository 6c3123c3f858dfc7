"""The five levels' trees, and which of them is ticked."""

from pathlib import Path
from typing import TYPE_CHECKING

import py_trees
from py_trees.common import Status

from behaviors.blackboard import Blackboard
from behaviors.level import Level
from behaviors.node import Context
from behaviors.safety.guarded_motion import GuardedMotion, UnguardedMotion
from behaviors.supervision.motion_status import ordered_source
from behaviors.supervision.operator_state import OperatorState
from behaviors.supervision.source import MotionSource
from hal.commands import STOP
from hal.errors import InputError, RefusedError, suggest
from trees.composites import Parallel
from trees.intents import ignore_requests_in_terminate, tick_tree
from trees.loader import level_file, load_mission
from trees.mission import Mission
from trees.registry import Registry

if TYPE_CHECKING:
    from hal.robot import Robot

LevelTrees = dict[Level, Mission]

_ROAMING = Level.SHARED, Level.AUTONOMOUS  # at these the robot moves with no end in view


def load_levels(folder: Path | None = None, registry: Registry | None = None) -> LevelTrees:
    """Files in `folder`, such as `shared.yaml`, stand in for the shipped ones."""
    names = [f"{level}.yaml" for level in Level]
    if folder and not any((folder / name).is_file() for name in names):
        raise InputError("there is no level's file in this folder", folder, hint=suggest("", names))
    registry, trees = registry or Registry.standard(), {}
    for level in Level:
        path = level_file(str(level), folder)
        trees[level] = tree = load_mission(path, registry, levels=folder)
        last = tree.root.children[-1] if isinstance(tree.root, Parallel) else None
        if not isinstance(
            last, GuardedMotion if level >= Level.SAFE else GuardedMotion | UnguardedMotion
        ):
            hint = "Make its tree a 'parallel' whose last child is 'guarded_motion'."
            raise InputError("the guard does not have the last word", path, hint=hint)
    return trees


class Levels:
    def __init__(self, robot: "Robot", operator_state: OperatorState, trees: LevelTrees) -> None:
        self.trees = trees
        self._robot, self._operator_state = robot, operator_state
        self._objections = {level: trees[level].objection(robot.description) for level in Level}
        self._blackboards = [Blackboard(tree.blackboard) for tree in trees.values()]
        for tree, blackboard in zip(trees.values(), self._blackboards, strict=True):
            py_trees.trees.setup(
                tree.root, context=Context(robot, operator_state.shared, robot.clock, blackboard)
            )
            ignore_requests_in_terminate(tree.root, robot.drive)
        operator_state.level = Level.TELEOP if self._objections[Level.SAFE] else Level.SAFE

    @property
    def current(self) -> Level:
        return self._operator_state.level

    def refusal(self, level: Level) -> str:
        """Why the robot cannot take up a level now; empty if it can."""
        health = self._robot.health
        if objection := self._objections[level]:
            return objection.cause
        if level > max(self.current, Level.SAFE) and health.fault_in_sight:
            return health.fault_in_sight
        return health.short_of_charge if level in _ROAMING else ""

    def change(self, level: Level, by: str, why: str) -> None:
        """It acts on the next tick of a tree, which may be this tick's."""
        if level is self.current:
            return
        if refusal := self.refusal(level):
            raise RefusedError(f"cannot go to the {level} level: {refusal}")
        self.trees[self.current].root.stop(Status.INVALID)
        self._robot.events.add("level", f"{self.current} to {level}, by {by}: {why}")
        self._operator_state.level = level

    def tick(self) -> None:
        root, drive, operator_state = (
            self.trees[self.current].root,
            self._robot.drive,
            self._operator_state,
        )
        operator_state.source = ordered_source(self._robot, operator_state)
        drive.requests.clear()  # any that were made outside the tree have no node
        failed = False
        for node in tick_tree(root, drive):
            # The root fails only after the guard has passed a command, which is too late.
            failed = failed or (node.parent is root and node.status is Status.FAILURE)
            if failed:
                drive.requests.clear()
        # With a torque method, a centred joystick asks for the motion of coasting.
        if drive.intent != STOP and not (operator_state.source or operator_state.joystick_live):
            operator_state.source = MotionSource.LEVEL

    def close(self) -> None:
        for blackboard in self._blackboards:
            blackboard.clear()
