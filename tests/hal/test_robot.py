import pytest

from behaviors.navigation.go_to import GoTo


def broken(*_, **__):
    raise ZeroDivisionError("a bug")


@pytest.mark.parametrize(
    ("culprit", "part"),
    [
        ("hal.mapping.slam.slam.track", "mapping"),
        ("hal.mapping.slam.slam.refine", "mapping"),
        ("hal.hazards.channel.estimate", "hazard mapping"),
        ("hal.mapping.trail.breadcrumbs.CrumbSampler.offer", "the trail"),
    ],
)
def test_an_error_in_mapping_does_not_end_guarded_driving_by_hand(rig, monkeypatch, culprit, part):
    monkeypatch.setattr(culprit, broken)
    run = rig(world="office")
    run.operator.joystick(0.5, 0, seconds=20)
    run.step(15)
    assert "ZeroDivisionError" in run.robot.health.faults[part]
    assert run.robot.motion.obstructed == "an obstacle is ahead"
    assert run.robot.pose.x == pytest.approx(run.sim.pose.x, abs=0.2)
    assert run.sim.pose.x > 2
    assert not run.sim.contacts


def test_a_mission_does_not_navigate_once_mapping_has_failed(rig, monkeypatch):
    monkeypatch.setattr("hal.mapping.slam.slam.refine", broken)
    assert "mapping has failed" in rig(world="office").run(GoTo(x=6, y=3)).reason
