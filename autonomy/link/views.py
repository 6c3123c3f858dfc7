"""Every topic: those for control, and those that a console draws."""

from autonomy.link.camera_topic import CameraTopic
from autonomy.link.hazard_topics import HazardsTopic, ReadingsTopic
from autonomy.link.map_topics import About, Changes, DriveTopic, Plan, ScanTopic, TrailTopic
from autonomy.link.telemetry import Topic
from autonomy.link.tiles import MapTopic
from autonomy.link.topics import TOPICS
from autonomy.link.tree_topic import StepperTopic, TreeTopic

ALL_TOPICS: list[type[Topic]] = [
    *TOPICS,
    About,
    MapTopic,
    ScanTopic,
    Plan,
    TrailTopic,
    Changes,
    DriveTopic,
    HazardsTopic,
    ReadingsTopic,
    TreeTopic,
    StepperTopic,
    CameraTopic,
]
