"""Tracks which station is in control. Only the robot decides this."""

from typing import NamedTuple

from autonomy.authority.leases import Lease, Leases
from hal.config.link import LinkSettings
from hal.errors import RefusedError


class Claimant(NamedTuple):
    id: int  # lower is higher priority
    name: str
    session: int

    def __str__(self) -> str:
        return f"{self.name} (id {self.id})"

    def is_same_station(self, other: "Claimant") -> bool:
        return self[:2] == other[:2]


class Ownership:
    def __init__(self, settings: LinkSettings) -> None:
        self.owner: Claimant | None = None
        self.root = 0  # the root lease's number; it rises at every change of owner
        self.leases = Leases((0,))
        self.timeout = settings.timeout
        self._settings = settings
        self._heard, self._silent = 0.0, False

    def held_by(self, session: int) -> bool:
        return self.owner is not None and self.owner.session == session

    def require(self, session: int) -> None:
        if not self.held_by(session):
            raise RefusedError(f"{self.owner} has control" if self.owner else "take control first")

    def take(self, claimant: Claimant, first: Lease, now: float, timeout: float = 0.0) -> None:
        owner, forfeited = self.owner, now - self._heard >= self._settings.forfeit
        if owner and not (claimant.id < owner.id or claimant.is_same_station(owner) or forfeited):
            raise RefusedError(f"{owner} has control, and only a lower id can take it")
        self.set_timeout(timeout)
        self._set_owner(claimant, first)
        self.hear(now)

    def release(self) -> None:
        self._set_owner(None, (0,))

    def set_timeout(self, seconds: float) -> None:
        """Set the link time-out; 0 selects the robot's default."""
        if seconds > (longest := self._settings.longest_timeout):
            raise RefusedError(f"the robot allows a time-out of at most {longest:g} s")
        self.timeout = seconds or self._settings.timeout

    def hear(self, time: float) -> None:
        if time > self._heard:
            self._heard, self._silent = time, False

    def falls_silent(self, now: float) -> bool:
        """True once for each silence, when it reaches the time-out."""
        if self.owner is None or self._silent or now - self._heard < self.timeout - 1e-9:
            return False
        self._silent = True
        return True

    def _set_owner(self, owner: Claimant | None, first: Lease) -> None:
        self.owner, self.root, self.leases = owner, self.root + 1, Leases(first)
