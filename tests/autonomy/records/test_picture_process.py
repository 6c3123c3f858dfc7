from contextlib import closing

import pytest

from autonomy.records.picture_process import PictureProcess
from autonomy.records.report import make_report
from autonomy.records.run_view import RunView
from autonomy.records.track import RunTrack


def test_either_process_draws_the_same_and_a_failure_keeps_its_cause(rig, tmp_path):
    run = rig(world="office")
    track = RunTrack(run.robot)
    run.step(0.5, track.observe)
    view = RunView.of(run.robot, track, make_report("", run.robot, mission="wait"))
    with closing(PictureProcess(apart=True)) as picture:
        picture.draw(view, tmp_path / "apart.png")
        assert picture._process.returncode == 0
    PictureProcess(apart=False).draw(view, tmp_path / "here.png")
    assert (tmp_path / "apart.png").read_bytes() == (tmp_path / "here.png").read_bytes()
    with closing(PictureProcess(apart=True)) as picture, pytest.raises(FileNotFoundError):
        picture.draw(view, tmp_path / "nowhere" / "run.png")
