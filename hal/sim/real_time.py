"""The simulator in real time."""

from hal.commands import Output
from hal.loop_rate import LoopRate
from hal.readings import Frame
from hal.sim.simulator import Simulator


class RealTimeSimulator:
    """Paces frames at the loop rate, like hardware. On a slow machine, time runs slow."""

    lockstep = False

    def __init__(self, simulator: Simulator, rate: float) -> None:
        self._simulator, self.loop_rate = simulator, LoopRate(1 / rate)

    def read(self) -> Frame:
        self.loop_rate.wait()
        return self._simulator.read()

    def aim(self, joints: dict[str, tuple[float, ...]]) -> None:
        self._simulator.aim(joints)

    def send(self, command: Output) -> None:
        self._simulator.send(command)

    def close(self) -> None:
        self._simulator.close()
