"""The station's side of the handshake, which it repeats for as long as the robot is silent."""

import math
import secrets
from collections import Counter

from autonomy.link.channels import Clock, LinkRoute
from autonomy.link.fragments import LARGEST_MESSAGE
from autonomy.link.messages import Hello, Welcome, encode
from autonomy.link.packets import Envelope, PacketKind, Seal
from autonomy.link.session import Session

_RETRY_AFTER = 5  # heartbeats of silence, after which the robot may have restarted


class HandshakeClient:
    def __init__(
        self,
        routes: list[LinkRoute],
        envelope: Envelope,
        names: tuple[str, str],
        clock: Clock,
        dropped: Counter[str],
    ) -> None:
        self.station, self.robot = names
        self.session: Session | None = None
        self._routes, self._envelope, self._clock, self._dropped = routes, envelope, clock, dropped
        self._nonce = secrets.token_bytes(16)
        self._called = dict.fromkeys(routes, -math.inf)
        self._answered = -math.inf

    @property
    def silence(self) -> float:
        heard = self.session.heard if self.session else -math.inf
        return self._clock() - max(self._answered, heard)

    @property
    def heartbeat(self) -> float:
        route = self.session.route if self.session else None
        return (route or self._routes[0]).channel.heartbeat

    def call(self) -> None:
        if self.silence < _RETRY_AFTER * self.heartbeat:
            return
        held = self.session.seal.session if self.session else 0
        for route in self._routes:
            period = route.channel.heartbeat * (_RETRY_AFTER if held else 2)
            if self._clock() - self._called[route] >= period:
                self._called[route] = self._clock()
                hello = Hello(self._nonce, self.station, self.robot, held)
                route.channel.send(self._envelope.seal(encode(hello)), route.address)

    def accept(self, welcome: Welcome) -> bool:
        """Start a session. Each nonce is used once, so a replayed welcome is rejected."""
        if welcome.hello != self._nonce:
            return False
        salt, self._nonce = self._nonce + welcome.nonce, secrets.token_bytes(16)
        seal = Seal(self._envelope.key, salt, welcome.session, PacketKind.TO_ROBOT)
        self.session = Session(seal, self._clock, LARGEST_MESSAGE, self._dropped)
        self.session.persistent = True
        for route in self._routes:
            self.session.add_route(route)
        self.robot, self._answered = welcome.robot, self._clock()
        return True
