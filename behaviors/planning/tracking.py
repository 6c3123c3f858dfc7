"""Multi-object tracking, with a constant-velocity Kalman filter for each object."""

import itertools
import math

import numpy as np

from behaviors.planning.background import Blob
from hal.compiled import Floats

_POSITION_NOISE = 0.06  # m, one standard deviation of a blob's centre
_PROCESS_NOISE = 2.0  # m^2/s^3: process noise, suited to a walking person
_FIRST_SPEED = 1.5  # m/s, one standard deviation
_GATE, _WIDEST_GATE = 0.5, 3.0  # m from the prediction, when just seen and at its widest
_GATE_GROWTH = 1.2  # m/s at which the gate widens while an object is hidden
_CONFIRMING = 0.3  # s for which an object must be seen before its track is confirmed
_MIN_HITS = 3
_DROPOUT = 0.25  # s unseen, after which an unconfirmed track is dropped
_MEMORY = 5.0  # s for which a hidden object is predicted
_MOVED = 0.5  # m, plus the object's width, that count as movement
_PRIOR_WEIGHT = 0.02  # the weight of the prediction in a disc fit, relative to one return
_MAX_TRACKS = 32


class Track:
    def __init__(self, blob: Blob, now: float) -> None:
        self.number = 0  # until it is confirmed
        self.place: Floats = blob.centre.copy()
        self.velocity: Floats = np.zeros(2)
        self.radius, self.points = blob.radius, blob.points
        self.moving = False  # whether it has ever moved
        self.first_seen = self.seen_at = self.moved_at = now
        self.hits = 1
        self._rest, self._time = blob.centre, now
        # The covariance of position and velocity along one axis. Both axes share it.
        self._covariance = np.diag([_POSITION_NOISE**2, _FIRST_SPEED**2])

    @property
    def hidden(self) -> float:
        return self._time - self.seen_at

    def expired(self, now: float) -> bool:
        return now - self.seen_at > (_MEMORY if self.number else _DROPOUT)

    def predict(self, now: float) -> None:
        step, self._time = now - self._time, now
        self.place = self.place + self.velocity * step
        motion = np.array([[1.0, step], [0.0, 1.0]])
        noise = _PROCESS_NOISE * np.array([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
        self._covariance = motion @ self._covariance @ motion.T + noise

    def mismatch(self, blob: Blob) -> float:
        """How far a blob is from the prediction; inf if it cannot be this object."""
        away = math.dist(blob.centre, self.place)
        gate = min(_GATE + _GATE_GROWTH * self.hidden * self.moving, _WIDEST_GATE) + self.radius / 2
        alike = 0.5 * self.radius < blob.radius < 1.5 * self.radius
        # A blob on unmapped ground is probably furniture, so its size must match.
        in_view = self.hidden < _DROPOUT
        plausible = blob.new or (self.number and alike and (blob.whole or in_view))
        # A sliver that emerges from occlusion does not show where the rest of the object is.
        sliver = not (in_view or blob.whole) and blob.radius < 0.5 * self.radius
        return away if plausible and not sliver and away < gate else math.inf

    def correct(self, blob: Blob) -> None:
        partly_hidden = blob.radius < 0.85 * self.radius and not blob.whole
        centre = _fitted(blob, self.radius, self.place) if partly_hidden else blob.centre
        gain = self._covariance[:, 0] / (self._covariance[0, 0] + _POSITION_NOISE**2)
        innovation = centre - self.place
        self.place = self.place + gain[0] * innovation
        self.velocity = self.velocity + gain[1] * innovation
        self._covariance = self._covariance - np.outer(gain, self._covariance[0])
        if not partly_hidden:
            self.radius += 0.2 * (blob.radius - self.radius)
        self.points, self.seen_at, self.hits = blob.points, self._time, self.hits + 1
        if math.dist(self.place, self._rest) > _MOVED + 2 * self.radius:
            self.moving, self._rest, self.moved_at = True, self.place, self._time


class Tracker:
    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._numbers = itertools.count(1)

    def update(self, blobs: list[Blob], now: float) -> None:
        self.tracks = [track for track in self.tracks if not track.expired(now)]
        for track in self.tracks:
            track.predict(now)
        for blob in self._match(blobs):
            apart = all(math.dist(blob.centre, t.place) > t.radius + _GATE / 2 for t in self.tracks)
            if blob.new and apart and len(self.tracks) < _MAX_TRACKS:
                self.tracks.append(Track(blob, now))
        for track in self.tracks:
            lasting = track.seen_at - track.first_seen >= _CONFIRMING
            if not track.number and lasting and track.hits >= _MIN_HITS:
                track.number = next(self._numbers)
            if track.hidden > _DROPOUT and not track.moving:
                track.velocity = np.zeros(2)

    def adopt(self, blob: Blob, now: float) -> Track:
        """Track an object that is not a change in the map, such as a leader who has not moved."""
        self.tracks.append(track := Track(blob, now))
        track.number = next(self._numbers)
        return track

    def _match(self, blobs: list[Blob]) -> list[Blob]:
        """Greedy nearest-neighbour matching, confirmed tracks first. Returns unmatched blobs."""
        pairs = sorted(
            (not track.number, away, row, column)
            for row, track in enumerate(self.tracks)
            for column, blob in enumerate(blobs)
            if (away := track.mismatch(blob)) < math.inf
        )
        rows, columns = set(), set()
        for *_, row, column in pairs:
            if row not in rows and column not in columns:
                self.tracks[row].correct(blobs[column])
                rows.add(row)
                columns.add(column)
        return [blob for column, blob in enumerate(blobs) if column not in columns]


def _fitted(blob: Blob, radius: float, expected: Floats) -> Floats:
    """Fit the centre of a disc of this radius to a blob. With few points, `expected` counts."""
    centre = blob.points.mean(axis=0) + radius * blob.away
    for _ in range(5):
        inward = centre - blob.points
        lengths = np.hypot(*inward.T).clip(1e-6)
        slopes = inward / lengths[:, None]
        pull = slopes.T @ (radius - lengths) + _PRIOR_WEIGHT * (expected - centre)
        step = np.linalg.solve(slopes.T @ slopes + _PRIOR_WEIGHT * np.eye(2), pull)
        centre = centre + step.clip(-radius / 3, radius / 3)
    return np.asarray(centre)
