"""Random orders, stops, faults and trees, against the real kernel and link.

Three invariants hold on every tick:

1. The base moves only for a running node, a held stick, a heading or waypoints order, or the
   bounded bump reflex.
2. Whenever it moves, the status says so, which is what makes the console offer Stop.
3. Success is never reported with the true pose far outside the tolerance.

The examples are the same on every run. For a longer search:

    BACKTRAIL_EXAMPLES=1000 pytest tests/autonomy/test_motion_properties.py --hypothesis-seed=1
"""

import contextlib
import dataclasses
import math
import os
import tempfile
from pathlib import Path
from random import Random

import py_trees
from hypothesis import HealthCheck, Phase, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from py_trees.common import Status

from autonomy.link.topics import StatusTopic
from behaviors.homing.auto_return import AutoReturn
from behaviors.homing.retro_traverse import RetroTraverse
from behaviors.level import Level
from behaviors.navigation.go_to import GoHome, GoTo
from behaviors.navigation.goal_settings import default_tolerance
from behaviors.navigation.simple_moves import Drive, Hold, Turn, Wait
from behaviors.recovery.avoid_obstacles import AvoidObstacles
from behaviors.recovery.get_unstuck import GetUnstuck
from behaviors.safety.conditions import BatteryAbove, Healthy
from behaviors.search.explore import Explore
from behaviors.supervision.duties import FollowTarget
from hal.commands import AT_REST
from hal.errors import RefusedError
from hal.mapping.trail.files import HEADER
from hal.readings import Switch
from tests.linked import Linked
from tests.rig import robot, walls
from trees.composites import GuardWhile, Parallel, Selector, Sequence
from trees.decorators import ForceSuccess, Invert, Rate, Repeat, Retry, Timeout
from trees.mission import Mission

EXAMPLES = os.environ.get("BACKTRAIL_EXAMPLES")

STICK_LIFE = 0.5  # s for which a position may act: its life, and the link's delay
TO_REST = 2.0  # s after its last reason to move, by which the base is truly still
FAR = 0.5  # m beyond the tolerance
TIMEOUT = 1.0  # s of silence before the failsafe acts

ROOM = walls(
    [(-3, -2.5), (4, -2.5), (4, 1.5), (3, 2.5), (-3, 2.5), (-3, -2.5)],
    boxes=[(2.2, -1.2, 0.6, 0.6), (-1.5, 1.4, 0.8, 0.4)],
)
SENSORS = {
    "lidar": {"type": "lidar"},
    "front": {"type": "bumper", "mount": [0.25, 0, 0]},
    "rear": {"type": "bumper", "mount": [-0.25, 0, math.pi]},
    "cliff": {"type": "drop", "mount": [-0.6, 0, 0]},
}
CAR = {
    "type": "ackermann",
    "wheelbase": 0.3,
    "wheel_radius": 0.1,
    "max_steer": 0.6,
    "steer_rate": 2,
}
COMMON = {"sensors": SENSORS, "link": {"timeout": TIMEOUT}, "limits": {"speed": 1.0}}
ROBOTS = {
    "skid steer": robot(**COMMON),
    "car": robot(kinematics=CAR, **COMMON),
    "torque": robot("tracked", **COMMON),
    "omnidirectional": robot("mecanum", **COMMON | {"sensors": SENSORS | {"cliff": None}}),
}


class Plugin(py_trees.behaviour.Behaviour):
    """A plain behaviour that asks for motion whatever it returns, and again when it is stopped."""

    def __init__(self, result):
        super().__init__("plugin")
        self.result = result

    def setup(self, context):
        self.drive = context.robot.drive

    def update(self):
        self.drive.request(0.5, 0.3)
        return self.result

    def terminate(self, new_status):
        self.drive.request(0.5)


DRIVING_NODES = (Drive, Turn, GoTo, GoHome, RetroTraverse, AvoidObstacles, GetUnstuck, Explore)
DRIVING_NODES += (FollowTarget, Plugin)
LEAVES = {
    "drive": lambda: Drive(speed=0.6, yaw_rate=0.2, seconds=1.5),
    "reverse": lambda: Drive(speed=-0.3, seconds=1),
    "go_to": lambda: GoTo(x=1.2, y=0.3),
    "go_home": GoHome,
    "retro_traverse": RetroTraverse,
    "auto_return": lambda: AutoReturn(to="start", stop_on_contact=False),
    "turn": lambda: Turn(angle=1.0),
    "wander": lambda: AvoidObstacles(seconds=2),
    "plugin": lambda: Plugin(Status.RUNNING),
    "failing plugin": lambda: Plugin(Status.FAILURE),
    "wait": lambda: Wait(seconds=0.4),
    "yes": lambda: Wait(seconds=0),
    "no": lambda: BatteryAbove(level=1),
    "healthy": Healthy,
    "hold": Hold,
}
BRANCHES = {
    "sequence": lambda a, b: Sequence([a, b]),
    "selector": lambda a, b: Selector([a, b]),
    "reactive selector": lambda a, b: Selector([a, b], memory=False),
    "parallel": lambda a, b: Parallel([a, b]),
    "race": lambda a, b: Parallel([a, b], until="any"),
    "guard_while": GuardWhile,
}
DECORATORS = {
    "retry": lambda child: Retry(child, attempts="forever"),
    "repeat": Repeat,
    "timeout": lambda child: Timeout(child, seconds=0.3),
    "invert": Invert,
    "force_success": ForceSuccess,
    "rate": lambda child: Rate(child, hertz=2),
    "plain": lambda child: py_trees.decorators.RunningIsFailure("plain", child),
    "or hold": lambda child: Selector([child, Hold()], memory=False),
}


def one_of(*values):
    return st.sampled_from(values)


def recipe(random, depth):
    """A tree as nested tuples. Hypothesis' own recursion seldom gets beyond a leaf."""
    kinds, children = random.choice([(BRANCHES, 2), (DECORATORS, 1)]) if depth else (LEAVES, 0)
    below = (recipe(random, random.randrange(depth)) for _ in range(children))
    return random.choice(list(kinds)), *below


def lasting_recipe(seed):
    """Most random trees end at once, so most are run again or followed by a hold."""
    random = Random(seed)
    tree = recipe(random, 3)
    return random.choice([tree, ("or hold", tree), ("repeat", ("force_success", tree))])


TREES = st.integers(0, 10**6).map(lasting_recipe)
ORDERS = one_of(
    *({"mission": verb} for verb in ("pause", "resume", "abort")),
    *({"method": method} for method in ("speed", "heading", "torque")),
    {"stop": True},
    {"target": {"x": 1.0, "y": 0.8}},
    {"target": {"x": -1.0, "y": -0.5}},
    {"clear": "navigation"},
    {"turn_by": {"angle": 1.0}},
    {"waypoints": [{"x": 1.0, "y": 0.0}]},
)
STICKS = one_of((0.8, 0.0), (0.5, 0.5), (-0.6, 0.0), (0.0, -0.5), (0.1, 0.0, 0.7), (0.0, 0.0), None)
PAUSES = one_of(0.3, 0.05, 1.2, 3.0)


def build(tree):
    kind, *children = tree
    return (LEAVES | BRANCHES | DECORATORS)[kind](*map(build, children))


def runs_a_driving_node(node):
    running = node.status is Status.RUNNING
    return running and (
        isinstance(node, DRIVING_NODES) or any(map(runs_a_driving_node, node.children))
    )


class Supervision(RuleBasedStateMachine):
    """The model reads node statuses and the truth, and takes nothing from the motion status."""

    run = None

    @initialize(base=one_of(*ROBOTS), seed=st.integers(0, 9), trail_lost=st.booleans(), tree=TREES)
    def switch_on(self, base, seed, trail_lost, tree):
        self.folder = tempfile.TemporaryDirectory()
        self.run = run = Linked(Path(self.folder.name), ROBOTS[base], ROOM, seed)
        self.knows_home = not trail_lost
        if trail_lost:
            Path(self.folder.name, "trail.jsonl").write_text(HEADER + "damaged")
            run.robot.trail.keep_in(Path(self.folder.name))
        self.remote = run.owner()
        self.status = StatusTopic(run.server._sources)
        self.stick, self.stick_at, self.stick_locked = None, -math.inf, False
        self.halted, self.link_up, self.switches = "", True, {}
        self.awaits_order = False  # there has been an e-stop, and no order since
        self.reason_at, self.heard_at, self.moving_since = -math.inf, 0.0, math.inf
        self.reflex_distance = self.clear_distance = 0.0
        self.read, run.sim.read = run.sim.read, self.faulty_frame
        self.confirmed, self.arrived = None, set()
        self.authorise, run.robot.drive.authorise = run.robot.drive.authorise, self.note_intent
        self.intent = AT_REST
        self.start(tree, 0.5)

    def note_intent(self, command):
        self.intent = self.run.robot.drive.intent
        self.authorise(command)

    def teardown(self):
        if self.run:
            self.run.kernel.close()
            self.run.server.close()
            self.folder.cleanup()

    def faulty_frame(self):
        frame = self.read()
        stuck = {
            name: Switch(fault == "stuck" or frame.time % 0.4 < 0.2)
            for name, fault in self.switches.items()
        }
        return dataclasses.replace(frame, readings=frame.readings | stuck, halted=self.halted)

    # What the operator and the world do

    @rule(tree=TREES, seconds=PAUSES)
    def start(self, tree, seconds):
        note(f"# {tree}")
        with contextlib.suppress(RefusedError):
            self.run.operator.start(Mission("random", build(tree)))
            self.awaits_order = False
        self.wait(seconds)

    @rule(order=ORDERS, seconds=PAUSES)
    def order(self, order, seconds):
        if self.link_up:
            self.remote.order(order)
            self.awaits_order = False
        self.wait(max(seconds, 0.2))

    @rule(level=one_of(*map(str, Level)), seconds=PAUSES)
    def change_level(self, level, seconds):
        self.order({"level": level}, seconds)

    @rule(tree=TREES, level=one_of("shared", "autonomous", "safe", "teleop"), seconds=PAUSES)
    def change_level_during_a_mission(self, tree, level, seconds):
        self.start(("parallel", ("go_to",), tree), 0.3)
        self.change_level(level, seconds)

    @rule(stick=STICKS, seconds=PAUSES)
    def move_stick(self, stick, seconds):
        """None stops sending, without reporting that the stick is neutral."""
        self.stick = stick
        self.wait(seconds)

    @rule(stick=STICKS, seconds=PAUSES, after=PAUSES, release=one_of(True, True, False))
    def hardware_estop(self, stick, seconds, after, release):
        self.move_stick(stick, 0.3)
        self.halted = "the e-stop is pressed"
        self.wait(seconds)
        self.halted = "" if release else self.halted
        self.wait(after)

    @rule(stick=STICKS, seconds=PAUSES, after=PAUSES, release=one_of(True, True, False))
    def software_estop(self, stick, seconds, after, release):
        self.move_stick(stick, 0.3)
        if self.link_up:
            self.remote.estop()
            self.wait(max(seconds, 0.2))
            if release:
                self.remote.clear_estop()
        self.wait(max(after, 0.2))

    @rule(seconds=PAUSES, after=PAUSES, fix=one_of(True, True, False))
    def lose_link(self, seconds, after, fix):
        self.link_up = False
        self.run.cut()
        self.wait(seconds)
        if fix:
            self.reconnect()
        self.wait(after)

    @rule(
        name=one_of("front", "rear", "cliff"),
        fault=one_of("stuck", "flickers"),
        stick=STICKS,
        seconds=PAUSES,
        fix=one_of(True, True, False),
    )
    def jam_switch(self, name, fault, stick, seconds, fix):
        if name in self.run.robot.description.sensors:
            self.switches[name] = fault
        self.move_stick(stick, seconds)
        if fix:
            self.switches = {}

    @rule(
        name=one_of("lidar", "front"), fault=one_of("silent", "frozen", "invalid"), seconds=PAUSES
    )
    def fail_sensor(self, name, fault, seconds):
        self.run.sim.fail_sensor(name, fault)
        self.wait(seconds)
        self.run.sim.fail_sensor(name, None)

    @rule(seconds=PAUSES)
    def freeze_odometry(self, seconds):
        self.run.sim.odometry_frozen = True
        self.wait(seconds)
        self.run.sim.odometry_frozen = False

    @rule(seconds=PAUSES)
    def fix_everything(self, seconds):
        self.switches, self.halted = {}, ""
        self.reconnect()
        self.remote.clear_estop()
        self.wait(max(seconds, 0.2))

    def reconnect(self):
        self.run.restore_link()
        self.link_up = True

    def wait(self, seconds):
        run = self.run
        end = run.sim.time + seconds
        while run.sim.time < end - 1e-9:
            self.send_stick()
            before, moving = run.robot.drive.last, self.truly_moving
            run.step()
            self.note_stops()
            self.moves_only_for_a_reason(before)
            self.status_tells_of_motion(moving, before)
            self.success_is_true()

    # The model

    @property
    def truly_moving(self):
        sim = self.run.sim
        return (
            math.hypot(sim.speed, sim.lateral_speed)
            + abs(sim.yaw_rate) * self.run.robot.shape.radius
            > 0.06
        )

    def send_stick(self):
        now = self.run.sim.time
        if self.stick:
            self.remote.joystick(*self.stick)
        if self.stick and self.link_up:
            self.stick_at = now
        if not self.link_up:
            self.heard_at = now
        if self.stick == (0, 0) or (not self.stick and now - self.stick_at > STICK_LIFE):
            self.stick_locked = False

    def note_stops(self):
        if self.halted or self.run.kernel.interlock.reason:
            self.awaits_order = True
            deflected = self.stick and any(self.stick)
            self.stick_locked |= bool(deflected and self.link_up)
            assert self.run.robot.drive.last == AT_REST
        elif self.stick_is_held and not self.stick_locked:
            self.awaits_order = False

    @property
    def stick_is_held(self):
        return self.run.sim.time - self.stick_at < STICK_LIFE

    def has_a_reason(self):
        run = self.run
        if self.awaits_order and not run.authority.failsafe.state:
            return False
        assignment, levels = run.operator.assignment, run.kernel.levels
        return (
            (self.stick_is_held and not self.stick_locked)
            or run.robot.drive.methods.busy
            or runs_a_driving_node(levels.trees[levels.current].root)
            or bool(
                assignment and assignment.running and runs_a_driving_node(assignment.mission.root)
            )
        )

    # The invariants

    def is_driven(self, before):
        """Whether the command does anything but brake."""
        now, car = self.run.robot.drive.last, not self.run.robot.motion_model.can_spin
        pairs = list(zip(now, before, strict=True))[: 1 if car else 3]
        return any(new and (abs(new) >= abs(old) or new * old < 0) for new, old in pairs)

    def moves_only_for_a_reason(self, before):
        run = self.run
        robot, now, speed = run.robot, run.sim.time, run.robot.drive.last.speed
        step, bound = abs(speed) * robot.timing.latest, min(robot.shape.length / 4, 0.3)
        away = any(speed * math.cos(mount.yaw) < 0 for mount in robot.motion.bumps.values())
        self.clear_distance = 0.0 if robot.motion.bumps else self.clear_distance + step
        if self.clear_distance >= bound - step:
            self.reflex_distance = 0.0
        driven = self.is_driven(before)
        if driven and away and speed * self.intent.speed <= 0:
            assert not self.awaits_order, "a reflex moved the base after an e-stop"
            self.reason_at, self.reflex_distance = now, self.reflex_distance + step
            assert self.reflex_distance <= bound, "the reflex has gone beyond its bound"
        elif self.has_a_reason():
            self.reason_at = now
        else:
            assert not driven, f"{robot.drive.last} has no reason ({run.operator.activity})"
        assert not self.truly_moving or now - self.reason_at < TO_REST

    def status_tells_of_motion(self, moving, before):
        status, now = self.status.fields(), self.run.sim.time
        assert status["source"] or not moving, "it moves, and the status does not say so"
        assert status["source"] != "level", "a shipped level moves for no order"
        if self.is_driven(before) and not self.stick_is_held:
            assert status["busy"], f"it is driven, and is not busy ({status['activity']})"
        self.moving_since = min(self.moving_since, now) if moving else math.inf
        if now - self.moving_since > 1 and now - self.heard_at > 3:
            assert self.remote.status["source"], "the station does not offer Stop"

    def success_is_true(self):
        run = self.run
        limit = default_tolerance(run.robot) + FAR
        assignment, target = run.operator.assignment, run.kernel.operator_state.navigation
        nodes = assignment.mission.nodes if assignment else []
        self.knows_home |= run.distance_to(0, 0) > run.robot.shape.length / 2
        arrived = {node for node in nodes if node.status is Status.SUCCESS}
        for node in arrived - self.arrived:
            if isinstance(node, GoTo):
                assert run.distance_to(node.params.x, node.params.y) < limit
            elif isinstance(node, GoHome | RetroTraverse) and assignment.mission.name == "random":
                assert self.knows_home, f"{node.name} succeeded with no way back"
                assert run.distance_to(0, 0) < limit, f"{node.name} succeeded away from home"
        self.arrived = arrived
        if target and target.state == "confirmed" and target is not self.confirmed:
            self.confirmed = target
            assert run.distance_to(*target.intended) < limit


TestSupervision = Supervision.TestCase
TestSupervision.settings = settings(
    max_examples=int(EXAMPLES or 16),
    stateful_step_count=20,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    phases=[Phase.generate],  # a failure prints its steps, and shrinking them takes minutes
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)
