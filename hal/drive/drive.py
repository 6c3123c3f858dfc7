"""Where behaviours state an intent, and where the guard passes a command."""

import math

import numpy as np

from hal.attributes.health import Health
from hal.compiled import Matrix
from hal.drive.command import STOP, Command
from hal.drive.dynamics import Dynamics

_FASTEST_LOOP = 250  # Hz; faster loops remember a little less than the whole latency


class Drive:
    """An intent lasts one tick, and none means stop. Only a passed command reaches the base."""

    def __init__(self, dynamics: Dynamics, health: Health) -> None:
        self.dynamics = dynamics
        self.top_speed = dynamics.speed  # here and now: a speed mask may lower it
        self.intent = STOP
        self.last = STOP  # what the base was last told
        # Rows of time, speed and turn, oldest first: commands that may not have acted yet.
        self.sent: Matrix = np.zeros((math.ceil(dynamics.latency * _FASTEST_LOOP) + 2, 3))
        self._passed = STOP
        self._health = health

    def request(self, speed: float, yaw_rate: float = 0.0) -> None:
        """Ask for these velocities on this tick."""
        if self._valid(speed, yaw_rate):
            self.steer(self.dynamics.command(speed, yaw_rate))

    def steer(self, command: Command) -> None:
        """As `request`, but able to turn a car's wheels at rest."""
        if self._valid(*command):
            command = Command(float(command.speed), float(command.turn))
            self.intent = self.dynamics.capped(command, self.top_speed)

    def authorise(self, command: Command) -> None:
        """Pass a command to the base. This is for the last node of a level's tree alone."""
        self._passed = command if self._valid(*command) else STOP

    def due(self, now: float) -> Command:
        """The command that even the slowest base should be obeying by now."""
        row = self.sent[:, 0].searchsorted(now - self.dynamics.latency - 1e-6) - 1
        return Command(*self.sent[max(row, 0), 1:].tolist())

    def finish_tick(self, now: float, by_hand: Command | None) -> Command:
        """The command to send. `by_hand` is the motion of a base that its own remote drives."""
        command = STOP if by_hand else self._passed
        self.last = by_hand or command
        self.sent[:-1] = self.sent[1:]
        self.sent[-1] = now, *self.last
        self.intent = self._passed = STOP
        return command

    def _valid(self, speed: float, turn: float) -> bool:
        if math.isfinite(speed) and math.isfinite(turn):
            return True
        self.intent = STOP
        self._health.report("drive", "a behaviour asked for a velocity that is not finite")
        return False
