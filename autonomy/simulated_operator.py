"""A simulated operator at the start position, on a simulated radio, for testing link loss."""

from autonomy.kernel import Kernel
from autonomy.link.keys import NO_KEY
from autonomy.link.missions import MissionFolder
from autonomy.link.server import Server
from autonomy.link.station import Station
from hal.errors import RefusedError
from hal.sim.radio import RadioCoverage, RadioMedium
from hal.sim.simulator import Simulator
from trees.mission import SHIPPED_MISSIONS
from trees.registry import Registry

_CONNECT_TIMEOUT = 10.0  # s


class SimulatedOperator:
    """A station that takes control and then only listens. It runs on the simulator's clock."""

    def __init__(self, kernel: Kernel, sim: Simulator, reach: float) -> None:
        coverage = RadioCoverage(sim.world, sim.pose[:2], reach)
        air = RadioMedium(lambda: sim.time, chance=lambda: coverage.chance(*sim.pose[:2]))
        missions = MissionFolder(SHIPPED_MISSIONS, kernel.robot.description, Registry())
        self._server = Server(kernel, [air.radio()], NO_KEY, missions, air.clock)
        self._station = Station([air.radio()], name="the station", clock=air.clock)
        self._kernel = kernel
        kernel.observers.append(self._station.poll)

    @property
    def failsafe_active(self) -> bool:
        return self._server.authority.failsafe.in_progress

    def take_control(self) -> None:
        kernel, taken = self._kernel, self._station.connect(topics=()).take()
        while not taken.done():
            if kernel.robot.clock.now > _CONNECT_TIMEOUT:
                raise RefusedError("the radio does not reach the robot even at the start")
            kernel.tick()
        taken.result()
