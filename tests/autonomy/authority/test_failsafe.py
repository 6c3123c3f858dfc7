from contextlib import closing

import pytest
from pydantic import ValidationError

from autonomy.records.recording.recorder import Recorder
from autonomy.records.recording.replay import replay
from behaviors.navigation.go_to import GoTo
from hal.config.link import LinkLoss
from hal.errors import RefusedError
from tests.benchmarks.link_loss import out_of_reach
from tests.rig import robot


def with_rows(**rows):
    return robot(link={"timeout": 1, "loss": rows})


def lose_link_driving(rig, level="safe", seconds=3):
    owner = rig.owner()
    rig.done(owner.order({"level": level}))
    rig.drive(owner, seconds)
    rig.cut()
    return owner


@pytest.mark.parametrize("seed", [0, 1])
def test_driven_out_of_reach_it_comes_back(seed, tmp_path):
    assert out_of_reach(seed, tmp_path).misses == []


def test_every_stage_runs_and_the_motors_must_be_switched_on_again(linked):
    steps = [{"do": "hold", "seconds": 1}, "return", "go_home", "motors_off"]
    rig = linked(with_rows(safe=steps))
    owner = lose_link_driving(rig, seconds=5)
    assert rig.step(40, lambda: rig.kernel.interlock.motors_off)
    assert rig.events("failsafe") == ["hold", "return", "go home", "motors off"]
    assert rig.distance_to(0, 0) < 0.5
    rig.restore_link()
    rig.step(2)
    with pytest.raises(RefusedError, match="motors off"):
        rig.done(owner.order({"target": {"x": 1, "y": 0}}))
    rig.done(owner.motors(True))
    assert rig.drive(owner, 2, until=lambda: rig.sim.speed > 0.5)


def test_teleop_only_holds_even_with_a_held_speed(linked):
    rig = linked(with_rows())
    owner = lose_link_driving(rig, "teleop", 1)
    rig.restore_link()
    rig.done(owner.order({"method": "heading"}))
    rig.cut()
    assert rig.robot.drive.methods.busy
    rig.step(3)
    assert rig.events("failsafe") == ["hold"]
    assert rig.robot.motion.still


@pytest.mark.parametrize("how", ["rested", "parked", "closed"])
def test_a_parked_robot_stays_where_it_is(linked, how):
    rig = linked(with_rows())
    owner = rig.owner()
    rig.drive(owner, 3)
    rig.done(owner.stop())
    {
        "rested": lambda: rig.step(2.5),
        "parked": lambda: rig.done(owner.park()),
        "closed": lambda: (rig.stations[0].close(), rig.step()),
    }[how]()
    rig.cut()
    rig.step(4)
    assert rig.events("failsafe") == ["hold"]
    assert rig.sim.pose.x > 2.5


def test_it_fires_while_a_mission_holds_still_and_gives_the_mission_back_paused(linked):
    rig = linked(with_rows())
    owner = rig.owner()
    rig.mission(owner, "{sequence: [{go_to: {x: 4, y: 0}}, hold]}")
    rig.step(9)
    assert rig.robot.motion.still
    rig.cut()
    assert rig.step(15, lambda: rig.authority.failsafe.state == "hold")
    assert rig.sim.pose.x < 3
    assert (rig.operator.assignment.mission.name, rig.operator.assignment.state) == ("m", "paused")


def test_it_carries_on_until_finished_and_then_takes_that_row(linked):
    rig = linked(with_rows(collaborative=["carry_on", "motors_off"], finished=["go_home", "hold"]))
    rig.mission(rig.owner(), "{go_to: {x: 6, y: 0}}")
    rig.cut()
    assert rig.step(30, lambda: rig.authority.failsafe.state == "hold")
    assert max(x for _, x, *_ in rig.track) > 5.7
    assert rig.events("failsafe") == ["go home", "hold"]


def test_carrying_on_has_an_end(linked):
    rig = linked(with_rows(collaborative=[{"do": "carry_on", "seconds": 2}, "hold"]))
    rig.mission(rig.owner(), "{go_to: {x: 60, y: 0}}")
    rig.cut()
    rig.step(5)
    assert rig.robot.motion.still
    assert rig.operator.assignment.state == "paused"


@pytest.mark.parametrize(("row", "arrives"), [({}, True), ({"never_connected": ["hold"]}, False)])
def test_never_connected(linked, row, arrives):
    rig = linked(with_rows(**row))
    rig.start(GoTo(x=4, y=0))
    rig.authority.failsafe.begin_unconnected(rig.now())
    rig.step(8)
    assert (rig.distance_to(4, 0) < 0.5) == arrives


def test_a_queued_return_never_overrides_an_estop(linked):
    rig = linked(with_rows())
    owner = rig.owner()
    rig.done(owner.auto_return(queue=True, to="start"))
    rig.drive(owner, 2)
    rig.done(owner.estop())
    rig.cut()
    rig.step(3)
    rig.restore_link()
    rig.step(1)
    rig.done(owner.clear_estop())
    rig.step(2)
    assert rig.events("mission") == []


def test_a_queued_return_stops_at_its_circle_and_no_stage_takes_it_farther(linked):
    rig = linked(with_rows())
    owner = rig.owner()
    rig.done(owner.auto_return(queue=True, to="start", max_displacement=2))
    rig.drive(owner, 6)
    rig.cut()
    assert rig.step(20, lambda: rig.authority.failsafe.state == "hold")
    rig.restore_link()
    rig.step(3)
    assert "partial return" in owner.latest["mission"]["last"]["reason"]
    rig.cut()
    rig.step(4)
    assert max(x for _, x, *_ in rig.track) - rig.sim.pose.x < 2


def test_a_newer_lease_ends_a_return_that_would_go_on(linked):
    rig = linked(with_rows())
    owner = rig.owner()
    rig.done(owner.auto_return(queue=True, to="start", stop_on_contact=False))
    rig.drive(owner, 8)
    rig.cut()
    rig.step(4)
    rig.restore_link()
    rig.step(2)
    assert rig.operator.assignment.running
    rig.done(owner.order({"method": "speed"}))
    assert "took over" in rig.operator.assignment.reason


def test_a_run_with_a_lost_link_replays(linked, tmp_path):
    rig = linked(with_rows())
    with closing(Recorder(rig.kernel, tmp_path / "run.mcap")):
        owner = rig.owner()
        rig.mission(owner, "{go_to: {x: 20, y: 0}}")
        rig.step(3)
        rig.cut()
        rig.step(3)
        rig.restore_link()
        rig.step(0.3)
        owner.renew()
        rig.done(owner.order({"mission": "resume"}))
        rig.drive(owner, 1)
        rig.done(owner.estop())
    assert rig.events("failsafe") == ["return"]
    assert replay(tmp_path / "run.mcap") == (len(rig.track), rig.robot.clock.now, "", "")


@pytest.mark.parametrize(
    "row",
    [
        ["return"],
        ["motors_off", "hold"],
        ["hold", "carry_on", "hold"],
        [{"do": "hold", "seconds": 3}],
        [{"do": "go_home", "max_displacement": 3}, "hold"],
        [],
    ],
)
def test_stages_that_would_not_end_safely_are_refused(row):
    with pytest.raises(ValidationError):
        LinkLoss(safe=row)
