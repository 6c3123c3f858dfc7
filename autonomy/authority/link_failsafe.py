"""Handles link loss by running the operator's queued leases, or else the failsafe stages."""

import math

from autonomy.authority.controls import Controls
from autonomy.authority.failsafe_stages import FailsafeStages
from autonomy.authority.interlock import Interlock
from autonomy.authority.leases import Work, run_queued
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
        self._stages: FailsafeStages | None = None  # set while the operator is silent
        self._leased_since: float | None = None  # set while a queued lease replaces the stages
        self._return: MissionRun | None = None  # the return that the failsafe is waiting for
        self._own_return: MissionRun | None = None  # the last return that the failsafe started
        self._last_active = -math.inf
        self._lost_on_task = False  # the link was lost during a task, with no order since
        self._parked = False  # the operator left the robot idle on purpose
        self._halted = False  # the base was halted, and has had no order to move since
        self._overridden = False  # a queued lease or a halt overrode the stages; no order since

    @property
    def state(self) -> str:
        """The current stage; empty while the link is good."""
        if self._leased_since is not None:
            return "queued lease"
        return self._stages.stage.do if self._stages else ""

    @property
    def in_progress(self) -> bool:
        """Whether a queued lease is running, or the last stage is still to come."""
        return self._leased_since is not None or bool(self._stages and not self._stages.at_end)

    def begin_unconnected(self, now: float) -> None:
        """Use the `never_connected` row, for a mission that starts before any operator connects."""
        self._stages = FailsafeStages(self._settings, "never_connected", now)
        self._enter(self._stages.stage)

    def update(self, now: float) -> None:
        ownership = self._ownership
        motion, halted = self._operator.motion, bool(self._robot.health.halted)
        self._halted = halted or (self._halted and not motion.busy)
        if motion.source or self._operator.has_task:
            self._last_active = now
        if ownership.falls_silent(now) and not self._stages:
            self._begin(now)
        elif self._stages and ownership.owner and self._robot.link.up:
            self._robot.events.add("link", f"{ownership.owner} is heard again")
            self._stages = None
        if halted and self.in_progress:
            self._abandon_stages()
        if self._leased_since is not None:
            self._check_lease(self._leased_since, now)
        while self._leased_since is None and self._stages:
            busy = self._returning if self._return else self._operator.motion.busy
            if not self._stages.advance(now, busy):
                break
            self._enter(self._stages.stage)

    def reset(self, why: str) -> None:
        """Reset the failsafe and end its return, because someone has taken charge."""
        self._stages, self._leased_since = None, None
        self._lost_on_task = self._parked = self._overridden = False
        self._end_return(why)

    def park(self) -> None:
        self._parked = not self._operator.motion.busy

    @property
    def _returning(self) -> bool:
        return self._return is not None and self._return.running

    def _begin(self, now: float) -> None:
        """A joystick expires before a lease does, so motion just before the silence counts too."""
        robot, ownership = self._robot, self._ownership
        self._lost_on_task |= now - self._last_active <= 2 * ownership.timeout
        stopped = self._halted or self._interlock.reason
        parked = self._parked or not self._lost_on_task or stopped
        robot.events.add("link", f"{ownership.owner} has been silent for {ownership.timeout:g} s")
        self._operator.let_go()
        row = "parked" if parked else str(self._operator.level)
        self._stages = FailsafeStages(self._settings, row, now)
        if self._leased_since is not None:  # the link returned briefly, but no order came
            return
        if queued := ownership.leases.lapse():
            self._run_lease(queued, now)
            return
        if self._overridden:  # the stages could exceed the bounds that the operator set
            self._stages.skip_to_last()
        self._enter(self._stages.stage)

    def _abandon_stages(self) -> None:
        """On a halt, such as the base's e-stop, skip to the last stage, which never drives."""
        self._leased_since, self._overridden = None, True
        self._ownership.leases.end_all()
        if self._stages:
            self._stages.skip_to_last()
            self._enter(self._stages.stage)

    def _run_lease(self, queued: list[Work], now: float) -> None:
        self._overridden = True
        self._leased_since, self._operator.name = now, str(self._ownership.owner)
        self._operator.stop("its lease expired")
        self._end_return("its lease expired")
        run_queued(queued, self._robot.events)
        self._return = self._return_under_way()

    def _check_lease(self, since: float, now: float) -> None:
        """End the queued lease when its work is done. Queued work replaces the stages."""
        overdue = self._stages and now - since >= self._settings.unattended
        if self._operator.motion.busy and not overdue:
            return
        self._leased_since, leases = None, self._ownership.leases
        if not self._stages:  # the link is back, so the other queued leases no longer apply
            leases.end_all()
        elif queued := leases.lapse():
            self._run_lease(queued, now)
        else:
            self._stages.skip_to_last()
            self._enter(self._stages.stage)

    def _enter(self, stage: FailsafeStage) -> None:
        operator, why = self._operator, "there is no link"
        operator.name = _NAME
        if stage.do == "carry_on":
            return
        if stage.do == "return" and (under_way := self._return_under_way(stage)):
            self._return = under_way
            return
        self._robot.events.add("failsafe", stage.do.replace("_", " "))
        self._end_return(f"the failsafe went on to '{stage.do}'")
        operator.stop(why)
        if stage.do == "motors_off":
            self._interlock.switch_off(why)
        elif stage.do != "hold" and not self._interlock.reason:
            try:
                self._return = self._own_return = operator.interrupt(self._mission_for(stage))
            except RefusedError as refusal:
                self._robot.events.add("refused", str(refusal))

    def _mission_for(self, stage: FailsafeStage) -> Mission:
        given = stage.model_dump(include={"speed", "max_displacement"}, exclude_none=True)
        if stage.do == "go_home":
            return Mission("go home", GoHome(**given))
        seconds = stage.seconds or self._settings.unattended
        return Mission("return", AutoReturn(max_seconds=seconds, **given))

    def _return_under_way(self, stage: FailsafeStage | None = None) -> MissionRun | None:
        """A running return to keep. A new one would move its circle, or undo a turn for home."""
        if not (run := self._operator.assignment) or not run.running:
            return None
        homeward = stage and run.mission.only_goes_back and not stage.max_displacement
        return run if homeward or isinstance(run.mission.root, AutoReturn) else None

    def _end_return(self, why: str) -> None:
        run, self._return = self._return, None
        if not run or run is not self._operator.assignment:
            return
        if run is self._own_return or isinstance(run.mission.root, AutoReturn):
            self._operator.end_errand(f"partial return: {why}")
