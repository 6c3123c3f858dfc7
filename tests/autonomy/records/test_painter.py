from contextlib import closing

import pytest

from autonomy.records.painter import Painter, RunView
from autonomy.records.report import make_report
from autonomy.records.track import Track


def test_either_process_draws_the_same_and_a_failure_keeps_its_cause(rig, tmp_path):
    run = rig(world="office")
    track = Track(run.robot)
    run.step(0.5, track.observe)
    view = RunView.of(run.robot, track, make_report("", run.robot, mission="wait"))
    with closing(Painter(apart=True)) as painter:
        painter.draw(view, tmp_path / "apart.png")
        assert painter._process.returncode == 0
    Painter(apart=False).draw(view, tmp_path / "here.png")
    assert (tmp_path / "apart.png").read_bytes() == (tmp_path / "here.png").read_bytes()
    with closing(Painter(apart=True)) as painter, pytest.raises(FileNotFoundError):
        painter.draw(view, tmp_path / "nowhere" / "run.png")
