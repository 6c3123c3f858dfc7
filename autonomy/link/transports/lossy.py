"""Wraps a real transport to a simulated robot, and drops packets as its simulated radio would."""

import random
from collections.abc import Hashable

from autonomy.link.channels import Transport


class LossyTransport:
    def __init__(self, inner: Transport) -> None:
        self.name, self.bandwidth = inner.name, inner.bandwidth
        self.overhead, self.lockstep = inner.overhead, inner.lockstep
        self.chance = 1.0  # the probability that a packet gets through
        self._inner = inner

    def send(self, packet: bytes, address: Hashable) -> None:
        if random.random() < self.chance:
            self._inner.send(packet, address)

    def receive(self) -> tuple[bytes, Hashable] | None:
        received = self._inner.receive()
        return received if random.random() < self.chance else None

    def close(self) -> None:
        self._inner.close()
