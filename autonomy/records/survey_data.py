"""readings.csv and readings.geojson."""

import csv
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hal.geometry import Pose
from hal.hazards.scale import Band
from hal.robot import Robot

_COLUMNS = "sensor", "time", "x", "y", "latitude", "longitude", "distance"
_COLUMNS_OF_VALUE = "value", "mean", "seconds", "unit", "band", "state"


def write_csv(robot: Robot, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.DictWriter(file, ("format", *_COLUMNS, *_COLUMNS_OF_VALUE))
        writer.writeheader()
        for row in _rows(robot):
            escaped = {key: _escape_formula(row[key]) for key in ("sensor", "unit")}
            writer.writerow(row | escaped | {"format": 1})


def write_geojson(robot: Robot, sources: list[dict[str, Any]], path: Path) -> None:
    """`sources` come from the report. Without a georeference, coordinates are in the map frame."""
    on_earth = robot.localisation.geo is not None
    axes = ("longitude", "latitude") if on_earth else ("x", "y")
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row[axis] for axis in axes]},
            "properties": {"kind": kind} | row,
        }
        for kind, rows in (("source", sources), ("reading", _rows(robot)))
        for row in rows
    ]
    head = {"type": "FeatureCollection", "format": 1, "frame": "earth" if on_earth else "map"}
    path.write_text(json.dumps(head | {"features": features}, allow_nan=False) + "\n")


def _rows(robot: Robot) -> Iterator[dict[str, Any]]:
    for name, channel in robot.hazards.items():
        readings = channel.readings()
        earth = np.full((2, len(readings.time)), np.nan)
        if (geo := robot.localisation.geo) and len(readings.time):
            from pymap3d import enu2geodetic

            east, north = Pose(yaw=geo.heading).to_parent(readings.points).T
            earth = np.array(enu2geodetic(east, north, 0 * east, *geo[:2], 0)[:2]).reshape(2, -1)
        places = readings.time.round(2), *readings.points.round(3).T, *earth.round(8)
        table = np.column_stack([*places, readings.distance.round(2)]).tolist()
        values = np.column_stack([readings.value, readings.mean, readings.seconds]).tolist()
        bands = readings.bands(channel.levels).tolist()
        for place, value, band, full in zip(table, values, bands, readings.saturated, strict=True):
            state = "fault" if math.isnan(value[0]) else "saturated" if full else "good"
            cells = (
                name,
                *(None if math.isnan(number) else number for number in place),
                *(None if math.isnan(number) else float(f"{number:.5g}") for number in value),
                channel.sensor.unit,
                str(Band(band)),
                state,
            )
            yield dict(zip(_COLUMNS + _COLUMNS_OF_VALUE, cells, strict=True))


def _escape_formula(text: str) -> str:
    """Escape text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) or text[:1].isspace() else text
