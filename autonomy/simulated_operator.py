"""A simulated operator at the start, behind a simulated radio, for trying the loss of the link."""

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

_DIALLING = 10.0  # s


class SimulatedOperator:
    """It takes control and then only listens. All of it runs on the simulator's clock."""

    def __init__(self, kernel: Kernel, simulator: Simulator, reach: float) -> None:
        coverage = RadioCoverage(simulator.world, simulator.pose[:2], reach)
        air = RadioMedium(
            lambda: simulator.time, chance=lambda: coverage.chance(*simulator.pose[:2])
        )
        missions = MissionFolder(SHIPPED_MISSIONS, kernel.robot.description, Registry())
        self._server = Server(kernel, [air.radio()], NO_KEY, missions, air.clock)
        self._station = Station([air.radio()], name="the station", clock=air.clock)
        self._kernel = kernel
        kernel.observers.append(self._station.poll)

    @property
    def failsafe_at_work(self) -> bool:
        return self._server.authority.failsafe.has_more_to_do

    def take_control(self) -> None:
        kernel, taken = self._kernel, self._station.connect(topics=()).take()
        while not taken.done():
            if kernel.robot.clock.now > _DIALLING:
                raise RefusedError("the radio does not reach the robot even at the start")
            kernel.tick()
        taken.result()
