"""What the console asks of a robot, for the link that there is and the views that are open."""

from collections.abc import Collection

from autonomy.link.messages import STANDARD_TOPICS

BROAD = 2e6  # bit/s, at which every topic runs at its own period
THIN = 100e3  # bit/s, below which there is no camera and no scan

_PERIODS = {  # s, on a broad link; and the longest
    "status": (0.1, 1.0),
    "pose": (0.1, 0.5),
    "robot": (1.0, 1.0),
    "stepper": (0.1, 1.0),
    "hazards": (0.25, 2.0),
    "plan": (0.3, 3.0),
    "drive": (0.2, 3.0),
    "changes": (0.2, 3.0),
    "map": (0.25, 5.0),
    "readings": (0.25, 5.0),
    "trail": (0.5, 10.0),
    "scan": (0.2, 2.0),
    "tree": (0.1, 2.0),
    "camera": (0.1, 4.0),
}


def subscriptions(bandwidth: float, views: Collection[str]) -> dict[str, float | None]:
    """Periods by topic. On a broad link the tree always comes, so that its timeline has a past."""
    slower = max(BROAD / bandwidth, 1.0)
    periods = {topic: min(usual * slower, most) for topic, (usual, most) in _PERIODS.items()}
    if bandwidth < THIN:
        del periods["scan"]
    if bandwidth < THIN or "camera" not in views:
        del periods["camera"]
    if bandwidth < BROAD and "tree" not in views:
        del periods["tree"]
    return dict.fromkeys(STANDARD_TOPICS) | periods
