"""Loads the trees of the five levels, and ticks the current one."""

from pathlib import Path

import py_trees
from py_trees.common import Status

from behaviors.blackboard import Blackboard
from behaviors.intents import ignore_requests_in_terminate, tick_tree
from behaviors.level import Level
from behaviors.node import Context
from behaviors.safety.guarded_motion import GuardedMotion, UnguardedMotion
from behaviors.supervision.motion_status import ordered_source
from behaviors.supervision.operator_state import OperatorState
from behaviors.supervision.source import MotionSource
from hal.commands import AT_REST
from hal.errors import InputError, RefusedError, suggest
from hal.robot import Robot
from trees.composites import Parallel
from trees.loader import level_file, load_mission
from trees.mission import Mission
from trees.registry import Registry

LevelTrees = dict[Level, Mission]

ROAMING = Level.SHARED, Level.AUTONOMOUS  # at these the robot moves even with no task


def load_levels(folder: Path | None = None, registry: Registry | None = None) -> LevelTrees:
    """Load every level's tree. A file in `folder`, such as `shared.yaml`, overrides ours."""
    names = [f"{level}.yaml" for level in Level]
    if folder and not any((folder / name).is_file() for name in names):
        raise InputError("this folder has no level file", folder, hint=suggest("", names))
    registry, trees = registry or Registry.standard(), {}
    for level in Level:
        path = level_file(str(level), folder)
        trees[level] = tree = load_mission(path, registry, levels=folder)
        last = tree.root.children[-1] if isinstance(tree.root, Parallel) else None
        guards = GuardedMotion if level >= Level.SAFE else GuardedMotion | UnguardedMotion
        if not isinstance(last, guards):
            hint = "Make its tree a 'parallel' whose last child is 'guarded_motion'."
            raise InputError("the guard is not the level's last node", path, hint=hint)
    return trees


class Levels:
    def __init__(self, robot: Robot, operator_state: OperatorState, trees: LevelTrees) -> None:
        self.trees = trees
        self._robot, self._state = robot, operator_state
        self._objections = {level: trees[level].objection(robot.description) for level in Level}
        self._blackboards = [Blackboard(tree.blackboard) for tree in trees.values()]
        for tree, blackboard in zip(trees.values(), self._blackboards, strict=True):
            context = Context(robot, operator_state.shared, robot.clock, blackboard)
            py_trees.trees.setup(tree.root, context=context)
            ignore_requests_in_terminate(tree.root, robot.drive)
        operator_state.level = Level.TELEOP if self._objections[Level.SAFE] else Level.SAFE

    @property
    def current(self) -> Level:
        return self._state.level

    def refusal(self, level: Level) -> str:
        """Why the robot cannot change to a level now; empty if it can."""
        health = self._robot.health
        if objection := self._objections[level]:
            return objection.cause
        if level > max(self.current, Level.SAFE) and health.fault_in_sight:
            return health.fault_in_sight
        return health.short_of_charge if level in ROAMING else ""

    def change(self, level: Level, by: str, why: str) -> None:
        """Change level. The new tree runs the next time one is ticked, maybe in this tick."""
        if level is self.current:
            return
        if refusal := self.refusal(level):
            raise RefusedError(f"cannot go to the {level} level: {refusal}")
        self.trees[self.current].root.stop(Status.INVALID)
        self._robot.events.add("level", f"{self.current} to {level}, by {by}: {why}")
        self._state.level = level

    def tick(self) -> None:
        root, drive, state = self.trees[self.current].root, self._robot.drive, self._state
        state.source = ordered_source(self._robot, state)
        drive.requests.clear()  # requests made outside the tree belong to no node
        failed = False
        for node in tick_tree(root, drive):
            # The root fails only after the guard has passed a command, which is too late.
            failed = failed or (node.parent is root and node.status is Status.FAILURE)
            if failed:
                drive.requests.clear()
        # With a torque method, a centred joystick requests the coasting velocity.
        if drive.intent != AT_REST and not (state.source or state.joystick_live):
            state.source = MotionSource.LEVEL

    def close(self) -> None:
        for blackboard in self._blackboards:
            blackboard.clear()
