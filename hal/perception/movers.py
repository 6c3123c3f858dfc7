"""What the guard and the controller need from the tracks: predictions, and people's outlines."""

import math
from typing import NamedTuple

import numpy as np

from hal.compiled import Floats, Matrix
from hal.perception.track import PERSON_RADIUS, Track

_TRUSTED = 1.0  # s for which a hidden track is still predicted
_SEEN = 0.25  # s for which a hidden person keeps an outline
_ANGLES = np.linspace(0, math.tau, 16, endpoint=False)
_OUTLINE = PERSON_RADIUS * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class MovingObstacle(NamedTuple):
    """A moving disc in the odometry frame. Errors are one standard deviation along each axis."""

    place: Floats
    velocity: Floats
    radius: float
    position_error: float
    velocity_error: float


def movers_among(tracks: list[Track], now: float) -> list[MovingObstacle]:
    return [
        MovingObstacle(t.place_at(now), t.velocity, t.radius, t.position_error, t.velocity_error)
        for t in tracks
        if t.under_way and t.hidden < _TRUSTED and now - t.time < _TRUSTED
    ]


def outlines(tracks: list[Track], under_way: bool) -> Matrix:
    """Points round the bodies of the people whose legs are in view: walking, or else standing."""
    people = [t for t in tracks if t.moving and t.has_legs and t.hidden < _SEEN]
    places = [track.place for track in people if track.under_way == under_way]
    return np.reshape(np.reshape(places, (-1, 1, 2)) + _OUTLINE, (-1, 2))
