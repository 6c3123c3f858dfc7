"""Tracks of things that may move: a constant-velocity Kalman filter for each."""

import itertools
import math

import numpy as np

from behaviors.planning.background import Blob
from hal.compiled import Floats

_PLACE_NOISE = 0.06  # m, one standard deviation of a blob's centre
_AGILITY = 2.0  # m^2/s^3: how freely a walker changes speed
_FIRST_SPEED = 1.5  # m/s, one standard deviation
_GATE, _WIDEST_GATE = 0.5, 3.0  # m from the prediction, when just seen and at the most
_SWERVE = 1.2  # m/s at which the gate widens while a thing is hidden
_CONFIRMING = 0.3  # s for which a thing must be seen before it is believed
_FEWEST_SIGHTINGS = 3
_FLICKER = 0.25  # s unseen, after which one that is not yet believed is dropped
_MEMORY = 5.0  # s for which a hidden thing is predicted
_MOVED = 0.5  # m, besides its own width
_LEANING = 0.02  # the weight of a prediction, against one return's
_MOST_TRACKS = 32


class Track:
    def __init__(self, blob: Blob, now: float) -> None:
        self.number = 0  # until it is believed
        self.place: Floats = blob.centre.copy()
        self.velocity: Floats = np.zeros(2)
        self.radius, self.points = blob.radius, blob.points
        self.moving = False  # whether it has ever moved
        self.born = self.seen_at = self.stirred_at = now
        self.tracked = 1
        self._rest, self._time = blob.centre, now
        # Of place and velocity along one axis; the other axis has the same.
        self._covariance = np.diag([_PLACE_NOISE**2, _FIRST_SPEED**2])

    @property
    def hidden(self) -> float:
        return self._time - self.seen_at

    def predict(self, now: float) -> None:
        step, self._time = now - self._time, now
        self.place = self.place + self.velocity * step
        motion = np.array([[1.0, step], [0.0, 1.0]])
        noise = _AGILITY * np.array([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
        self._covariance = motion @ self._covariance @ motion.T + noise

    def mismatch(self, blob: Blob) -> float:
        """How far a blob is from the prediction; inf if it cannot be this thing."""
        away = math.dist(blob.centre, self.place)
        gate = min(_GATE + _SWERVE * self.hidden * self.moving, _WIDEST_GATE) + self.radius / 2
        alike = 0.5 * self.radius < blob.radius < 1.5 * self.radius
        # On ground never seen before, a blob is more likely furniture: it must look right.
        in_view = self.hidden < _FLICKER
        plausible = blob.new or (self.number and alike and (blob.whole or in_view))
        # An edge that comes out from cover does not show which side of it the rest is on.
        sliver = not (in_view or blob.whole) and blob.radius < 0.5 * self.radius
        return away if plausible and not sliver and away < gate else math.inf

    def correct(self, blob: Blob) -> None:
        partly_hidden = blob.radius < 0.85 * self.radius and not blob.whole
        centre = _fitted(blob, self.radius, self.place) if partly_hidden else blob.centre
        gain = self._covariance[:, 0] / (self._covariance[0, 0] + _PLACE_NOISE**2)
        surprise = centre - self.place
        self.place, self.velocity = (
            self.place + gain[0] * surprise,
            self.velocity + gain[1] * surprise,
        )
        self._covariance = self._covariance - np.outer(gain, self._covariance[0])
        if not partly_hidden:
            self.radius += 0.2 * (blob.radius - self.radius)
        self.points, self.seen_at, self.tracked = blob.points, self._time, self.tracked + 1
        if math.dist(self.place, self._rest) > _MOVED + 2 * self.radius:
            self.moving, self._rest, self.stirred_at = True, self.place, self._time


class Tracker:
    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._numbers = itertools.count(1)

    def update(self, blobs: list[Blob], now: float) -> None:
        self.tracks = [track for track in self.tracks if self._remembered(track, now)]
        for track in self.tracks:
            track.predict(now)
        for blob in self._match(blobs):
            apart = all(
                math.dist(blob.centre, track.place) > track.radius + _GATE / 2
                for track in self.tracks
            )
            if blob.new and apart and len(self.tracks) < _MOST_TRACKS:
                self.tracks.append(Track(blob, now))
        for track in self.tracks:
            lasting = track.seen_at - track.born >= _CONFIRMING
            if not track.number and lasting and track.tracked >= _FEWEST_SIGHTINGS:
                track.number = next(self._numbers)
            if track.hidden > _FLICKER and not track.moving:
                track.velocity = np.zeros(2)

    def adopt(self, blob: Blob, now: float) -> Track:
        """Track something that is not a change, such as a leader who has yet to set off."""
        self.tracks.append(track := Track(blob, now))
        track.number = next(self._numbers)
        return track

    def _match(self, blobs: list[Blob]) -> list[Blob]:
        """Pair the closest first, and believed tracks before the rest. Returns what is left."""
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

    @staticmethod
    def _remembered(track: Track, now: float) -> bool:
        return now - track.seen_at <= (_MEMORY if track.number else _FLICKER)


def _fitted(blob: Blob, radius: float, expected: Floats) -> Floats:
    """The centre of a disc of this radius behind a blob's points. A sliver leans on `expected`."""
    centre = blob.points.mean(axis=0) + radius * blob.away
    for _ in range(5):
        inward = centre - blob.points
        lengths = np.hypot(*inward.T).clip(1e-6)
        slopes = inward / lengths[:, None]
        pull = slopes.T @ (radius - lengths) + _LEANING * (expected - centre)
        step = np.linalg.solve(slopes.T @ slopes + _LEANING * np.eye(2), pull)
        centre = centre + step.clip(-radius / 3, radius / 3)
    return np.asarray(centre)
