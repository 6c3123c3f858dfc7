"""Everything that a station asks for passes through here on its way to the operator's controls."""

from autonomy.authority.controls import Controls
from autonomy.authority.interlock import Interlock
from autonomy.authority.leases import Lease, Work, within
from autonomy.authority.link_failsafe import LinkFailsafe
from autonomy.authority.ownership import Claimant, Ownership
from hal.errors import RefusedError
from hal.robot import Robot


class Authority:
    """It has no I/O and no clock. A station is known by the number of its session."""

    def __init__(self, robot: Robot, operator: Controls, interlock: Interlock) -> None:
        self.ownership = Ownership(robot.description.link)
        self.failsafe = LinkFailsafe(robot, operator, interlock, self.ownership)
        self._robot, self._operator, self._interlock = robot, operator, interlock
        self._open = True

    def take(self, claimant: Claimant, first: Lease, now: float, timeout: float = 0.0) -> None:
        """What another station left running is stopped: the new owner did not ask for it."""
        if not self._open:
            raise RefusedError("the robot is shutting down")
        before = self.ownership.owner
        self.ownership.take(claimant, first, now, timeout)
        self._robot.events.add("control", f"taken by {claimant}")
        self._take_charge()
        self._operator.let_go()
        self._operator.note_stick(0.0, 0.0)  # the joystick that was locked out was another's
        if before and not claimant.is_same_station(before):
            self._robot.link.operator = None
            self._operator.stop(f"{claimant} took control")

    def release(self, session: int, carry_on: bool) -> None:
        self.ownership.require(session)
        self._robot.events.add("control", f"released by {self.ownership.owner}")
        self._take_charge()
        self.ownership.release()
        self._operator.let_go()
        if not carry_on:
            self._operator.stop("control was released")

    def run(self, session: int, lease: Lease, work: Work, queue: bool = False) -> None:
        self.ownership.require(session)
        if due := self.ownership.leases.offer(lease, work, queue):
            self._take_charge()
            self._run_all(due[:-1])
            work()

    def stop(self, session: int, lease: Lease) -> None:
        """The owner is obeyed in this even if the lease has expired."""
        leases = self.ownership.leases
        self.run(session, leases.current if leases.expired(lease) else lease, self._operator.stop)

    def expire(self, session: int, lease: Lease) -> None:
        self.ownership.require(session)
        ends_current = within(self.ownership.leases.current, lease)
        due = self.ownership.leases.expire(lease)
        if ends_current:
            self._take_charge()
            self._operator.stop("its lease was ended")
            self._run_all(due)

    def park(self, session: int) -> None:
        self.ownership.require(session)
        self.failsafe.park()

    def raise_estop(self, why: str) -> None:
        """Open to any station. It ends every lease, so nothing queued or late can follow it."""
        self._interlock.raise_estop(why)
        self.ownership.leases.end_all()
        self.failsafe.stand_down("the e-stop was raised")

    def clear_estop(self, session: int, count: int) -> None:
        self.ownership.require(session)
        if count != self._interlock.estops:
            raise RefusedError(f"the e-stop was raised again: {self._interlock.estop}")
        self._take_charge()
        self._interlock.clear_estop(str(self.ownership.owner))

    def shut_down(self) -> None:
        """Nobody has control from now on, though an e-stop is still heard."""
        self._open = False
        self.failsafe.stand_down("the runtime was stopped")
        self.ownership.release()
        self._operator.halt("the runtime was stopped")

    def _take_charge(self) -> None:
        self._operator.name = name = str(self.ownership.owner)
        self.failsafe.stand_down(f"{name} took over")

    def _run_all(self, queued: list[Work]) -> None:
        for work in queued:
            try:
                work()
            except RefusedError as refusal:
                self._robot.events.add("refused", str(refusal))
