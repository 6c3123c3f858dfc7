"""A campaign of cases, faults and seeds. Each trial number always gives the same trial."""

import hashlib
import itertools
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from pydantic import Field

from autonomy.trials.faults import DEFAULT_WINDOW, applies_to, read_faults, stream
from autonomy.trials.trial import Trial
from hal.description import SHIPPED_ROBOTS, RobotDescription, load_robot
from hal.errors import InputError
from hal.files.document import find_file, read_document
from hal.files.settings import Count, Point, Settings
from hal.files.units import Metres, Radians, Seconds
from hal.geometry import Pose
from hal.sim.simulator import Simulator
from hal.sim.world import SHIPPED_WORLDS, load_world
from trees.loader import load_mission
from trees.mission import SHIPPED_MISSIONS
from trees.registry import Registry

_SHIPPED = {"mission": SHIPPED_MISSIONS, "robot": SHIPPED_ROBOTS, "world": SHIPPED_WORLDS}


class Case(Settings):
    mission: str
    robot: str
    world: str
    start: tuple[Metres, Metres, Radians] | None = None
    map: str | None = None
    """A prior map."""
    share: Count = Field(1, le=1000)
    """How many runs this case gets in each round of the cases."""
    time_limit: Seconds = Field(600.0, gt=0)
    """A run that lasts this long counts as a hang."""
    faults_within: Seconds = Field(DEFAULT_WINDOW, gt=0)
    """A fault with no `at` begins before this."""
    ends_at: Point | None = None
    """The true world position where a success must end. Default: the robot's own estimate."""
    within: Metres | None = Field(None, gt=0)
    """The allowed final error. Default: the body length, and at least 0.5 m."""


class CampaignFile(Settings):
    format: Literal[1]
    runs: Count = 100
    seed: int = 0
    """The first run's seed. Each later run adds one."""
    cases: list[Case] = Field(min_length=1)
    faults: list[str] = Field(default_factory=list)
    faults_a_run: Count | None = None
    """How many of `faults` a run gets, picked by its seed; all of them if not given."""


def load_campaign(path: Path) -> CampaignFile:
    """Paths in the file are relative to its folder."""
    file = read_document(path).parse(CampaignFile)

    def rooted(case: Case) -> Case:
        names = {key: name for key in (*_SHIPPED, "map") if (name := getattr(case, key))}
        paths = {key: path.parent / name for key, name in names.items()}
        return case.model_copy(
            update={key: str(p) for key, p in paths.items() if p.is_file() or p.suffix}
        )

    return file.model_copy(update={"cases": [rooted(case) for case in file.cases]})


@dataclass
class Campaign:
    file: CampaignFile
    plugins: list[str]

    @cached_property
    def _robots(self) -> dict[str, RobotDescription]:
        return {case.robot: load_robot(case.robot) for case in self.file.cases}

    @cached_property
    def _round(self) -> list[Case]:
        """Each case `share` times, interleaved so that a short campaign is a fair sample."""
        turns = [((n + 0.5) / c.share, c) for c in self.file.cases for n in range(c.share)]
        return [case for _, case in sorted(turns, key=lambda turn: turn[0])]

    def check(self, registry: Registry) -> None:
        """Raise any input error now, before the runs start."""
        robots = self._robots
        for case in self.file.cases:
            load_mission(case.mission, registry, robots[case.robot])
            start = Pose(*case.start) if case.start else None
            Simulator(robots[case.robot], load_world(case.world), start=start)
        for text in self.file.faults:
            able = (robot for robot in robots.values() if applies_to(robot, text))
            read_faults([text], next(able, next(iter(robots.values()))), seed=0)
        if self.file.faults_a_run and not self.file.faults:
            raise InputError("there are no faults to pick from", hint="Name some with --fault.")

    def trial(self, number: int) -> Trial:
        case, seed = self._round[number % len(self._round)], self.file.seed + number
        robot = self._robots[case.robot]
        texts = [text for text in self.file.faults if applies_to(robot, text)]
        picked = stream(seed, "pick").permutation(len(texts))[: self.file.faults_a_run]
        faults = read_faults([texts[n] for n in sorted(picked)], robot, seed, case.faults_within)
        return Trial(
            **case.model_dump(exclude={"share", "faults_within", "start"}),
            start=",".join(map(str, case.start)) if case.start else None,
            plugins=self.plugins,
            seed=seed,
            faults=[str(fault) for fault in faults],
        )

    def fingerprint(self) -> str:
        """A hash of the version, settings and named files. It ignores the number of runs."""
        settings = self.file.model_dump_json(exclude={"runs"})
        digest = hashlib.sha256(f"{version('backtrail')} {self.plugins} {settings}".encode())
        named = [
            find_file(getattr(case, kind), folder, kind)
            for case, (kind, folder) in itertools.product(self.file.cases, _SHIPPED.items())
        ]
        others = [*self.plugins, *(case.map for case in self.file.cases if case.map)]
        for path in filter(Path.is_file, [*named, *map(Path, others)]):
            digest.update(path.read_bytes())
        return digest.hexdigest()
