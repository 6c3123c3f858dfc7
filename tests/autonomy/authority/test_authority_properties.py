"""Any sequence of stations, leases and silences, against the real kernel."""

import contextlib

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from autonomy.authority.authority import Authority
from autonomy.authority.ownership import Claimant
from hal.commands import AT_REST
from hal.errors import RefusedError
from tests.rig import Rig, robot

TIMEOUT, TICK = 0.2, 0.05
STILL = dict.fromkeys(("teleop", "safe", "parked"), ("hold",))
ROBOT = robot(sensors={}, link={"timeout": TIMEOUT, "forfeit": 1, "loss": STILL})
STATIONS = [Claimant(id, f"s{n}", n) for n, id in enumerate((1, 2, 2), 1)]
stations = st.sampled_from(STATIONS)
leases = st.lists(st.integers(0, 3), min_size=1, max_size=2).map(tuple)


class Stations(RuleBasedStateMachine):
    """The model tracks only what each station can know, and which leases have certainly ended."""

    def __init__(self):
        super().__init__()
        self.rig = Rig(ROBOT)
        self.authority = Authority(
            self.rig.kernel.robot, self.rig.kernel.operator, self.rig.kernel.interlock
        )
        self.rig.kernel.inputs.append(lambda: self.authority.failsafe.update(self.now))
        self.owner, self.root, self.heard = None, 0, 0.0
        self.ran, self.withdrawn, self.dead = (0,), [], set()
        self.asked = set()  # leases that have had a command
        self.lapsed = self.driven = False
        self.take(STATIONS[1])

    @property
    def now(self):
        return self.rig.sim.time

    def hear(self, station):
        if station == self.owner:
            self.authority.ownership.hear(self.now)
            self.lapsed &= self.now == self.heard
            self.heard = self.now

    def change_hands(self, owner):
        self.owner, self.root, self.driven = owner, self.root + 1, False
        self.ran, self.withdrawn, self.dead, self.asked = (0,), [], set(), set()

    @rule(station=stations)
    def take(self, station):
        owner = self.owner
        due = not owner or station.id < owner.id or station == owner or self.now - self.heard >= 1
        try:
            self.authority.take(station, (0,), self.now)
        except RefusedError:
            assert not due
        else:
            assert due
            self.change_hands(station)
            self.hear(station)

    @rule(station=stations)
    def release(self, station):
        with contextlib.suppress(RefusedError):
            self.authority.release(station.session, False)
            assert station == self.owner
            self.change_hands(None)

    @rule(station=stations, lease=leases, queue=st.booleans())
    def command(self, station, lease, queue):
        root = self.root

        def drive():
            assert (station, root) == (self.owner, self.root)
            assert lease >= self.ran
            assert lease not in self.dead
            assert not any(lease[: len(gone)] == gone for gone in self.withdrawn)
            self.ran, self.driven = lease, True
            self.rig.operator.joystick(1, 0, 100)

        self.hear(station)
        with contextlib.suppress(RefusedError):
            self.authority.run(station.session, lease, drive, queue)
            self.asked.add(lease)

    @rule(lease=leases, queue=st.booleans())
    def command_of_the_owner(self, lease, queue):
        self.command(self.owner or STATIONS[0], lease, queue)

    @rule(lease=leases)
    def expire(self, lease):
        if self.owner:
            self.withdrawn.append(lease)
            self.driven &= self.ran[: len(lease)] != lease
            self.authority.expire(self.owner.session, lease)

    @rule()
    def estop_and_clear(self):
        self.authority.raise_estop("test")
        self.dead, self.driven = self.dead | self.asked | {self.ran}, False
        self.pass_time(1)
        self.rig.kernel.interlock.clear_estop("test")

    @rule(ticks=st.sampled_from([1, 2, 6, 21]))
    def pass_time(self, ticks):
        for _ in range(ticks):
            silent = self.owner and not self.lapsed and self.now - self.heard >= TIMEOUT - 1e-9
            self.lapsed |= bool(silent)
            if silent and not self.authority.failsafe.state:
                self.dead, self.driven = self.dead | {self.ran}, False
            before = self.rig.robot.drive.last.speed
            self.rig.step()
            after = self.rig.robot.drive.last
            assert self.driven or after == AT_REST or after.speed < before

    @invariant()
    def never_two_owners(self):
        holders = [one for one in STATIONS if self.authority.ownership.held_by(one.session)]
        assert holders == ([self.owner] if self.owner else [])

    def teardown(self):
        self.rig.kernel.close()


TestStations = Stations.TestCase
TestStations.settings = settings(max_examples=25, stateful_step_count=30, deadline=None)
