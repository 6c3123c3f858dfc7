"""report.json."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hal.geometry import Pose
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
        "sources": [],
    }
    events = [
        {"time": round(event.time, 3), "kind": event.kind, "text": event.text} | rounded(event.pose)
        for event in (robot.events if robot else ())
    ]
    return report | more | {"events": events}


def rounded(pose: "Pose") -> dict[str, float]:
    return {axis: round(value, 4) for axis, value in pose._asdict().items()}


def write_report(report: dict[str, Any], folder: Path) -> None:
    """Whole or not at all."""
    draft = folder / "report.json.part"
    draft.write_text(json.dumps(report, indent=1) + "\n")
    draft.replace(folder / "report.json")
