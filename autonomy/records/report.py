"""report.json."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hal.geometry import Pose
    from hal.hazards.channel import HazardChannel
    from hal.hazards.sources import HazardSource
    from hal.robot import Robot


def make_report(failure: str, robot: "Robot | None" = None, /, **more: Any) -> dict[str, Any]:
    """`failure` is the reason, or empty for success. With no robot, the run never began."""
    report: dict[str, Any] = {
        "format": 1,
        "status": "failure" if failure else "success",
        "reason": failure,
        "seconds": round(robot.clock.now, 3) if robot else 0.0,
        "distance": round(robot.motion.distance, 3) if robot else 0.0,
        "pose": rounded(robot.pose) if robot else {"x": 0.0, "y": 0.0, "yaw": 0.0},
        "sources": [_source(robot, *found) for found in robot.hazards.sources] if robot else [],
    }
    if robot and robot.hazards:
        report["hazards"] = {name: _hazard(channel) for name, channel in robot.hazards.items()}
    events = [
        {"time": round(event.time, 3), "kind": event.kind, "text": event.text} | rounded(event.pose)
        for event in (robot.events if robot else ())
    ]
    return report | more | {"events": events}


def _source(robot: "Robot", sensor: str, source: "HazardSource") -> dict[str, Any]:
    entry = {
        "sensor": sensor,
        "x": round(source.x, 3),
        "y": round(source.y, 3),
        "uncertainty": round(source.uncertainty, 3),
        "strength": _figures(source.strength),
        "strength_range": [_figures(bound) for bound in source.strength_range],
        "unit": robot.hazards[sensor].sensor.unit,
    }
    if geo := robot.localisation.geo:
        latitude, longitude = geo.to_geographic(source.x, source.y)
        entry |= {"latitude": round(latitude, 8), "longitude": round(longitude, 8)}
    return entry


def _hazard(channel: "HazardChannel") -> dict[str, Any]:
    values = [value for value in channel.readings().value.tolist() if not math.isnan(value)]
    return {
        "unit": channel.sensor.unit,
        "levels": list(channel.levels),
        "peak": _figures(max(values)) if values else None,
        "dose": _figures(channel.dose),
        "dose_unit": channel.dose_unit,
        "fault": channel.fault,
        "search": asdict(channel.search) if channel.search else None,
    }


def _figures(value: float) -> float:
    return float(f"{value:.4g}")


def rounded(pose: "Pose") -> dict[str, float]:
    return {axis: round(value, 4) for axis, value in pose._asdict().items()}


def write_report(report: dict[str, Any], folder: Path) -> None:
    """Writes the file atomically."""
    draft = folder / "report.json.part"
    draft.write_text(json.dumps(report, indent=1) + "\n")
    draft.replace(folder / "report.json")
