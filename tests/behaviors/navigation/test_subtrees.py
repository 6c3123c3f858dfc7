import pytest
from py_trees.behaviours import StatusQueue
from py_trees.common import Status

from behaviors.composites import Pipeline, Recover, RoundRobin
from behaviors.navigation.go_to import GoHome, GoTo
from hal.errors import InputError
from tests.rig import walls
from trees.drawing import as_text
from trees.loader import load_mission
from trees.mission import Mission
from trees.registry import Registry
from trees.serialisation import mission_as_data, mission_from_data
from trees.snapshots import TreeOutline

STATUSES = {"S": Status.SUCCESS, "F": Status.FAILURE, "R": Status.RUNNING}
CLOSET = walls([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])


def scripted(name, letters):
    return StatusQueue(name, [STATUSES[letter] for letter in letters], STATUSES[letters[-1]])


def trace(root, ticks):
    """For each tick, the leaves that ran and then the root's status."""
    return [
        "".join(node.name for node in root.tick() if node is not root) + ":" + root.status.value[0]
        for _ in range(ticks)
    ]


def test_a_pipeline_keeps_ticking_earlier_children():
    root = Pipeline([scripted("a", "RSRS"), scripted("b", "RRS")])
    assert trace(root, 4) == ["a:R", "ab:R", "ab:R", "ab:S"]


def test_a_pipeline_stops_its_running_child_when_an_earlier_one_fails():
    root = Pipeline([scripted("a", "SF"), scripted("b", "R")])
    assert trace(root, 2) == ["ab:R", "a:F"]
    assert root.children[1].status is Status.INVALID


def test_a_round_robin_takes_turns_and_fails_when_all_do():
    root = RoundRobin([scripted("a", "SF"), scripted("b", "FF"), scripted("c", "RSF")])
    assert trace(root, 4) == ["a:S", "bc:R", "c:S", "abc:F"]


@pytest.mark.parametrize(
    ("child", "recovery", "expected"),
    [
        ("FS", "RS", ["ab:R", "b:R", "a:S"]),
        ("F", "F", ["ab:F"]),
        ("F", "S", ["ab:R", "ab:R", "a:F"]),
    ],
)
def test_recover_tries_again_after_each_recovery(child, recovery, expected):
    root = Recover(scripted("a", child), scripted("b", recovery), attempts=3)
    assert trace(root, len(expected)) == expected


def test_go_to_is_shown_folded_until_it_is_asked_for():
    node = GoTo(x=1, y=2)
    assert as_text(node) == "go_to {x: 1, y: 2}"
    assert all(leaf in as_text(node, True) for leaf in ("compute_path", "track_path", "back_up"))
    rows = TreeOutline(node, None).details()
    assert rows[0]["folded"]
    assert "check_progress" in [row["keyword"] for row in rows]


def test_the_inner_leaves_do_not_change_what_a_mission_needs():
    mission = Mission("home", GoHome())
    assert (len(mission.nodes), mission.only_goes_back) == (1, True)


def mission(write, tree):
    return load_mission(write(f"format: 1\ntree: {tree}"))


def test_a_mission_uses_the_leaves_alone(rig, write):
    steps = "compute_path: {x: 3, y: 1, yaw: 90 deg}, track_path, face_goal, back_up: {distance: 1}"
    again = "{pipeline: [check_progress, compute_path: {x: 0, y: 0}, track_path]}"
    run = rig()
    run.succeeds(mission(write, f"{{sequence: [{steps}]}}"))
    assert run.distance_to(3, 0) < 0.25
    run.succeeds(mission(write, again))
    assert run.distance_to(0, 0) < 0.25


def test_track_path_with_no_goal_says_what_to_do(rig, write):
    assert "run compute_path" in rig().run(mission(write, "track_path")).reason


def test_a_mission_replaces_the_recovery(rig, write, tmp_path):
    recovery = "{on_failure: {of: [no_route], child: {sequence: [say: {text: open up}, fail]}}}"
    loaded = mission(write, f"{{go_to: {{x: 5, y: 0, unseen: false, recovery: {recovery}}}}}")
    stored = mission_from_data(mission_as_data(loaded), Registry.standard(), tmp_path)
    assert as_text(stored.root) == as_text(loaded.root)
    run = rig(world=CLOSET)
    assert run.run(stored, seconds=3).reason.startswith("go_to: the goal is occupied")
    assert any(event.text == "open up" for event in run.robot.events)


def test_an_unknown_kind_of_failure_is_refused(write):
    with pytest.raises(InputError, match="no_route"):
        mission(write, "{on_failure: {of: [noroute], child: hold}}")


def test_only_recoveries_that_could_help_are_tried(rig):
    run, node, tried = rig(world=CLOSET), GoTo(x=5, y=0, unseen=False), set()
    leaves = [one for one in node.iterate() if not one.children]
    run.kernel.observers.append(lambda: tried.update(one.name for one in leaves if one.ticked))
    assert run.run(node).state == "failure"
    assert tried == {"check_progress", "compute_path", "clear_obstacles", "wait"}


def test_a_plugin_from_before_the_built_in_dock_keeps_its_name(write):
    text = "from behaviors.node import Node\nclass Dock(Node):\n    def update(self): ...\n"
    plugin = write(text, "old_dock.py")
    assert Registry.standard([str(plugin)])["dock"].__module__.endswith("old_dock")
