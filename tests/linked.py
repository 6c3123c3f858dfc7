"""A rig with the link, and stations that keep in step with its simulated time."""

from autonomy.link.keys import Key
from autonomy.link.missions import MissionFolder
from autonomy.link.server import Server
from autonomy.link.station import Station
from autonomy.link.topics import TOPICS
from hal.sim.radio import RadioMedium
from tests.rig import Rig
from trees.registry import Registry

KEY = Key(bytes(range(32)))


class Linked(Rig):
    """Use the `linked` fixture. `air` is settings for `RadioMedium`; `airs` is how many media."""

    def __init__(self, folder, *arguments, air=None, airs=1, topics=(), **named):
        super().__init__(*arguments, **named)
        self.airs = [RadioMedium(self.now, **(air or {})) for _ in range(airs)]
        self.air, self.folder, self.stations = self.airs[0], folder, []
        self._topics = [*TOPICS, *topics]
        self._serve()

    def now(self):
        return self.sim.time

    def _serve(self):
        missions = MissionFolder(self.folder, self.robot.description, Registry.standard())
        self.radios = [air.radio() for air in self.airs]
        self.server = Server(self.kernel, self.radios, KEY, missions, self.now, self._topics)
        self.authority = self.server.authority
        self.kernel.observers.append(lambda: [station.poll() for station in self.stations])

    def restart_link(self):
        self.kernel.inputs.clear()
        self.kernel.observers.clear()
        self._serve()

    def station(self, id=100, key=KEY, name="", seconds=60, **more):
        """The robot as a new station sees it, once connected unless `seconds` is 0."""
        self.stations.append(Station([air.radio() for air in self.airs], key, id, name, self.now))
        remote = self.stations[-1].connect(**more)
        assert not seconds or self.step(seconds, lambda: remote.connected)
        return remote

    def owner(self, id=100, timeout=0.0, **more):
        remote = self.station(id, **more)
        self.done(remote.take(timeout))
        return remote

    def done(self, future, seconds=60):
        assert self.step(seconds, future.done), "no answer"
        return future.result()

    def drive(self, remote, seconds, ahead=0.5, left=0.0, until=lambda: False):
        remote.joystick(ahead, left)
        return self.step(seconds, lambda: until() or remote.joystick(ahead, left))

    def cut(self, *airs):
        for air in airs or self.airs:
            air.chance = lambda: 0.0

    def restore_link(self):
        for air in self.airs:
            air.chance = lambda: 1.0

    def mission(self, remote, tree, **more):
        remote.upload({"m.yaml": f"format: 1\nname: m\ntree: {tree}\n".encode()})
        return self.done(remote.start("m.yaml", **more))

    def overhear(self):
        """Return a list that collects every packet sent by a radio other than the robot's."""
        heard, carry = [], self.air.carry

        def tap(packet, sender):
            if sender not in self.radios:
                heard.append(packet)
            carry(packet, sender)

        self.air.carry = tap
        return heard
