"""Locks out a joystick that was held through an e-stop or a halt, until it returns to neutral."""

import math

from hal.attributes.link import LinkStatus

_RELEASED = 1.0  # s without a deflection, after which the joystick counts as neutral
_RELIABLE = 0.9  # the least link quality at which silence means that nothing was sent


class NeutralInterlock:
    def __init__(self) -> None:
        self.locked = False
        self._held_at = -math.inf

    def observe(self, deflected: bool, now: float) -> None:
        """Call this for every joystick position, whether or not it is obeyed."""
        self._held_at = now if deflected else -math.inf
        self.locked &= deflected

    def lock_if_held(self, now: float) -> None:
        self.locked |= now - self._held_at < _RELEASED

    def update(self, now: float, link: LinkStatus) -> None:
        """The message that reports neutral can be lost, so silence on a good link unlocks too."""
        if self.locked and link.quality is not None and link.quality < _RELIABLE:
            self._held_at = now
        self.locked &= now - self._held_at < _RELEASED
