"""What the robot does while its operator is silent: the queued leases, or else the ladder."""

import math
from collections.abc import Iterable

from autonomy.authority.controls import Controls
from autonomy.authority.failsafe_stages import FailsafeStages
from autonomy.authority.interlock import Interlock
from autonomy.authority.leases import Work
from autonomy.authority.ownership import Ownership
from behaviors.homing.auto_return import AutoReturn
from behaviors.navigation.go_to import GoHome
from hal.config.link import FailsafeStage
from hal.errors import RefusedError
from hal.robot import Robot
from trees.mission import Mission
from trees.mission_run import MissionRun

_NAME = "the failsafe"


class LinkFailsafe:
    def __init__(
        self, robot: Robot, operator: Controls, interlock: Interlock, ownership: Ownership
    ) -> None:
        self._robot, self._operator, self._interlock = robot, operator, interlock
        self._ownership, self._settings = ownership, robot.description.link
        self._ladder: FailsafeStages | None = None  # while the operator is missed
        self._leased_since: float | None = None  # while a queued lease runs in the ladder's place
        self._errand: MissionRun | None = None  # the return that it waits for
        self._own_errand: MissionRun | None = None  # the last that it began itself
        self._last_active = -math.inf
        self._stranded = False  # it lost the link on a task, and has had no order since
        self._excused = False  # the operator left it idle on purpose
        self._halted = False  # the base was halted, and has had no order to move since
        self._planned_for = False  # a queued lease has dealt with a silence, and no order since

    @property
    def state(self) -> str:
        """The step that it is on; empty while the link is good."""
        if self._leased_since is not None:
            return "queued lease"
        return self._ladder.rung.do if self._ladder else ""

    @property
    def has_more_to_do(self) -> bool:
        """Whether a queued lease runs, or the ladder is short of its last step."""
        return self._leased_since is not None or bool(self._ladder and not self._ladder.at_end)

    def begin_alone(self, now: float) -> None:
        """A mission has begun, and no operator has yet taken control."""
        self._ladder = FailsafeStages(self._settings, "never_connected", now)
        self._enter(self._ladder.rung)

    def update(self, now: float) -> None:
        ownership = self._ownership
        motion, halted = self._operator.motion, bool(self._robot.health.halted)
        self._halted = halted or (self._halted and not motion.busy)
        if motion.source or self._operator.has_task:
            self._last_active = now
        if ownership.falls_silent(now) and not self._ladder:
            self._begin(now)
        elif self._ladder and ownership.owner and self._robot.link.up:
            self._robot.events.add("link", f"{ownership.owner} is heard again")
            self._ladder = None
        if halted and self.has_more_to_do:
            self._give_up()
        if self._leased_since is not None:
            self._mind_lease(self._leased_since, now)
        while self._leased_since is None and self._ladder:
            busy = self._errand_runs if self._errand else self._operator.motion.busy
            if not self._ladder.climb(now, busy):
                break
            self._enter(self._ladder.rung)

    def stand_down(self, why: str) -> None:
        """Someone has taken charge."""
        self._ladder, self._leased_since = None, None
        self._stranded = self._excused = self._planned_for = False
        self._end_errand(why)

    def park(self) -> None:
        self._excused = not self._operator.motion.busy

    @property
    def _errand_runs(self) -> bool:
        return self._errand is not None and self._errand.running

    def _begin(self, now: float) -> None:
        """A joystick expires before a lease does, so what counts is the time before the silence."""
        robot, ownership = self._robot, self._ownership
        self._stranded |= now - self._last_active <= 2 * ownership.timeout
        stopped = self._halted or self._interlock.reason
        parked = self._excused or not self._stranded or stopped
        robot.events.add("link", f"{ownership.owner} has been silent for {ownership.timeout:g} s")
        self._operator.let_go()
        self._ladder = FailsafeStages(
            self._settings, "parked" if parked else str(self._operator.level), now
        )
        if self._leased_since is not None:  # the link came back for a moment, to no purpose
            return
        if queued := ownership.leases.lapse():
            self._run_lease(queued, now)
            return
        if self._planned_for:  # the ladder would go beyond the bounds that the operator set
            self._ladder.skip_to_last()
        self._enter(self._ladder.rung)

    def _give_up(self) -> None:
        """The base was halted, as by its own e-stop. No later step may move it on the release."""
        self._leased_since, self._planned_for = None, True
        self._ownership.leases.end_all()
        if self._ladder:
            self._ladder.skip_to_last()
            self._enter(self._ladder.rung)

    def _run_lease(self, queued: Iterable[Work], now: float) -> None:
        self._planned_for = True
        self._leased_since, self._operator.name = now, str(self._ownership.owner)
        self._operator.stop("its lease expired")
        self._end_errand("its lease expired")
        for work in queued:
            try:
                work()
            except RefusedError as refusal:
                self._robot.events.add("refused", str(refusal))
        self._errand = self._return_under_way()

    def _mind_lease(self, since: float, now: float) -> None:
        """It expires when its work is done. What the operator queued replaces the ladder."""
        overdue = self._ladder and now - since >= self._settings.unattended
        if self._operator.motion.busy and not overdue:
            return
        self._leased_since, leases = None, self._ownership.leases
        if not self._ladder:  # what else was queued was for a silence that is over
            leases.end_all()
        elif queued := leases.lapse():
            self._run_lease(queued, now)
        else:
            self._ladder.skip_to_last()
            self._enter(self._ladder.rung)

    def _enter(self, rung: FailsafeStage) -> None:
        operator, why = self._operator, "there is no link"
        operator.name = _NAME
        if rung.do == "carry_on":
            return
        if rung.do == "return" and (under_way := self._return_under_way(rung)):
            self._errand = under_way
            return
        self._robot.events.add("failsafe", rung.do.replace("_", " "))
        self._end_errand(f"the failsafe went on to '{rung.do}'")
        operator.stop(why)
        if rung.do == "motors_off":
            self._interlock.switch_off(why)
        elif rung.do != "hold" and not self._interlock.reason:
            try:
                self._errand = self._own_errand = operator.interrupt(self._errand_for(rung))
            except RefusedError as refusal:
                self._robot.events.add("refused", str(refusal))

    def _errand_for(self, rung: FailsafeStage) -> Mission:
        given = rung.model_dump(include={"speed", "max_displacement"}, exclude_none=True)
        if rung.do == "go_home":
            return Mission("go home", GoHome(**given))
        seconds = rung.seconds or self._settings.unattended
        return Mission("return", AutoReturn(max_seconds=seconds, **given))

    def _return_under_way(self, rung: FailsafeStage | None = None) -> MissionRun | None:
        """It is left to finish. A new one would have a new circle, or undo a turn for home."""
        if not (now := self._operator.assignment) or not now.running:
            return None
        homeward = rung and now.mission.only_goes_back and not rung.max_displacement
        return now if homeward or isinstance(now.mission.root, AutoReturn) else None

    def _end_errand(self, why: str) -> None:
        errand, self._errand = self._errand, None
        if not errand or errand is not self._operator.assignment:
            return
        if errand is self._own_errand or isinstance(errand.mission.root, AutoReturn):
            self._operator.end_errand(f"partial return: {why}")
