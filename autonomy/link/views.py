"""Every topic: those for control, and those that a console draws."""

from autonomy.link.camera_topic import CameraTopic
from autonomy.link.hazard_topics import HazardsTopic, ReadingsTopic
from autonomy.link.map_topics import (
    ChangesTopic,
    DriveTopic,
    PlanTopic,
    RobotTopic,
    ScanTopic,
    TrailTopic,
)
from autonomy.link.telemetry import Topic
from autonomy.link.tiles import MapTopic
from autonomy.link.topics import TOPICS
from autonomy.link.tree_topic import StepperTopic, TreeTopic

ALL_TOPICS: list[type[Topic]] = [
    *TOPICS,
    RobotTopic,
    MapTopic,
    ScanTopic,
    PlanTopic,
    TrailTopic,
    ChangesTopic,
    DriveTopic,
    HazardsTopic,
    ReadingsTopic,
    TreeTopic,
    StepperTopic,
    CameraTopic,
]
