"""The robot's end of the link. It adds itself to a kernel's inputs and observers."""

import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

from autonomy.authority.authority import Authority
from autonomy.kernel import Kernel
from autonomy.link import messages as m
from autonomy.link.channels import Clock, Transport
from autonomy.link.command_queue import CommandQueue
from autonomy.link.handshake_server import HandshakeServer, StationPeer
from autonomy.link.keys import Key
from autonomy.link.missions import MissionFolder
from autonomy.link.packets import DroppedError
from autonomy.link.requests import Requests
from autonomy.link.telemetry import Outcomes, Sources, Telemetry, Topic
from autonomy.link.views import ALL_TOPICS
from autonomy.stepper import Stepper
from hal.drivers.cameras.feed import CameraFeed
from hal.errors import RefusedError

_A_TICK = 64  # packets from each station
_CONTACT = 0.5  # the quality at which a link that was lost counts as back
_FADE = 15  # pulses of silence in which the quality falls to nothing


@dataclass
class _Guest:
    caller: StationPeer
    intake: CommandQueue
    telemetry: Telemetry
    stick: int = 0  # the numbers of its latest of each
    estop: int = 0
    subscription: int = 0
    owed: deque[m.Reply] = field(default_factory=lambda: deque(maxlen=64))  # to subscriptions


class Server:
    def __init__(
        self,
        kernel: Kernel,
        transports: list[Transport],
        key: Key,
        missions: MissionFolder,
        clock: Clock = time.monotonic,
        topics: Iterable[type[Topic]] = ALL_TOPICS,
        camera: CameraFeed | None = None,
        stepper: Stepper | None = None,
    ) -> None:
        self.authority = Authority(kernel.robot, kernel.operator, kernel.interlock)
        self._kernel, self._robot, self._clock = kernel, kernel.robot, clock
        self._requests = Requests(kernel, self.authority, missions, clock, stepper)
        self._handshakes = HandshakeServer(transports, key, clock, self._beacon)
        self.dropped = self._handshakes.lines.dropped  # how many, by cause
        self._sources = Sources(
            kernel, self.authority, Outcomes(kernel), self.dropped, camera, stepper
        )
        # Not the robot's worker, whose jobs a replay counts.
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="backtrail-missions")
        self._lockstep = all(transport.lockstep for transport in transports)
        self._topics = list(topics)
        self._guests: dict[StationPeer, _Guest] = {}
        kernel.inputs.append(self._take_in)
        kernel.observers.append(self._give_out)

    def holds_the_tick(self) -> bool:
        """Whether a simulation is paused. If so, this serves the link in the tick's place."""
        stepper = self._sources.stepper
        if stepper and self.authority.ownership.owner is None:
            stepper.reset()
        if stepper is None or stepper.may_tick():
            return False
        self._take_in()
        self._give_out()
        return True

    def close(self) -> None:
        self._handshakes.lines.close()
        self._worker.shutdown(cancel_futures=True)

    @property
    def _owner(self) -> StationPeer | None:
        owner = self.authority.ownership.owner
        return self._handshakes.callers.get(owner.session) if owner else None

    def _take_in(self) -> None:
        self._handshakes.poll(keep=self._owner)
        callers = self._handshakes.callers.values()
        self._guests = {one: self._guests.get(one) or self._receive(one) for one in callers}
        for guest in self._guests.values():
            for data in guest.caller.session.receive(_A_TICK):
                try:
                    self._handle(guest, m.decode(m.UPWARD, data))
                except DroppedError as why:
                    self.dropped[str(why)] += 1
            guest.intake.work()
        if owner := self._owner:
            self.authority.ownership.hear(owner.session.heard)
        self._rate_link()
        self.authority.failsafe.update(self._clock())

    def _give_out(self) -> None:
        """Stations take turns to go first, since they share the cap."""
        guests, owner = list(self._guests.values()), self._owner
        for guest in sorted(guests, key=lambda guest: guest.caller.session.spoke):
            session = guest.caller.session
            session.brisk = guest.caller is owner
            guest.telemetry.publish(self._clock())
            while guest.owed and guest.telemetry.caught_up:
                guest.intake.reply(guest.owed.popleft())
            session.flush()
            if session.seal.spent:
                self._handshakes.hang_up(guest.caller)
        self._handshakes.announce()

    def _receive(self, caller: StationPeer) -> _Guest:
        telemetry = Telemetry(caller.session, self._sources, self._topics)
        intake = CommandQueue(caller, self._requests, self._worker, self._lockstep)
        return _Guest(caller, intake, telemetry)

    def _handle(self, guest: _Guest, message: m.Upward) -> None:
        match message:
            case m.Estop():
                self._estop(guest, message)
            case m.StickPosition():
                self._stick(guest, message)
            case m.StationCommand():
                guest.intake.add(message)
            case m.Subscribe():
                unknown = []
                if message.number > guest.subscription:
                    guest.subscription = message.number
                    unknown = guest.telemetry.subscribe(message.periods)
                refusal = f"the robot has no topic '{unknown[0]}'" if unknown else ""
                guest.owed.append(m.Reply(message.number, refusal))
            case m.Bye():
                if guest.caller is self._owner:
                    self.authority.ownership.hear(guest.caller.session.heard)
                    self.authority.failsafe.park()
                self._handshakes.hang_up(guest.caller)

    def _estop(self, guest: _Guest, estop: m.Estop) -> None:
        if estop.number > guest.estop:  # it is sent over and over, until it is answered
            guest.estop = estop.number
            self.authority.raise_estop(f"by {guest.caller.name}{estop.why and ': '}{estop.why}")
            guest.intake.skip_to(estop.number)
            reply = m.Reply(estop.number, "", self._kernel.interlock.estops)
            guest.intake.reply(reply, m.Traffic.EMERGENCY)

    def _stick(self, guest: _Guest, stick: m.StickPosition) -> None:
        age = (guest.caller.session.time - stick.stamp) / 1000
        if stick.number <= max(guest.stick, guest.intake.done):
            raise DroppedError("late joystick")
        guest.stick, operator = stick.number, self._kernel.operator
        move = operator.tracks if stick.levers else operator.joystick
        axes, why = (stick.first / 1000, stick.second / 1000), "late joystick"
        if abs(age) <= self._robot.description.link.joystick_age:
            work = self._requests.if_free(partial(move, *axes))
            try:
                return self.authority.run(guest.caller.welcome.session, stick.lease, work)
            except RefusedError:
                why = "refused joystick"
        if guest.caller is self._owner:
            operator.note_stick(*axes)
        raise DroppedError(why)

    def _rate_link(self) -> None:
        """By the owner, or with none by the best that could be one."""
        link, owned = self._robot.link, self.authority.ownership.owner is not None
        candidates = filter(None, [self._owner]) if owned else self._guests
        qualities = [self._quality(caller) for caller in candidates if caller.commands]
        if qualities or link.quality is not None:
            quality = max(qualities, default=0.0)
            link.quality = quality if link.up or quality >= _CONTACT else 0.0

    def _quality(self, caller: StationPeer) -> float:
        session, route = caller.session, caller.session.route
        if route is None or not (self._robot.link.up or session.alive):
            return 0.0
        fade = min(self.authority.ownership.timeout, _FADE * route.line.pulse)
        return session.delivery * max(1 - (session.silence + 1e-6) / fade, 0.0)

    def _beacon(self) -> m.Beacon:
        robot, owner = self._robot, self.authority.ownership.owner
        return m.Beacon(
            robot.description.name[:100],
            str(robot.drive.methods.active),
            str(self._kernel.operator.level),
            owner.id if owner else m.NOBODY,
            bool(self._kernel.interlock.estop),
        )
