"""The leaves that come with Backtrail, in the order of the node reference."""

from behaviors.bookkeeping import Compare, Fail, Increment, RememberPose, Say, Set
from behaviors.navigation.follow_path import FollowPath
from behaviors.navigation.go_to import GoHome, GoTo
from behaviors.navigation.simple_moves import Drive, Turn, Wait
from behaviors.node import Node
from behaviors.recovery.avoid_obstacles import AvoidObstacles
from behaviors.recovery.get_unstuck import GetUnstuck
from behaviors.recovery.notices import Notices
from behaviors.safety.conditions import BatteryAbove, Clear, Healthy, Near, Obstructed
from behaviors.safety.guarded_motion import GuardedMotion, UnguardedMotion
from behaviors.supervision.duties import Hold, RunMission

NODES: tuple[type[Node], ...] = (
    Wait,
    Hold,
    Drive,
    Turn,
    GoTo,
    GoHome,
    FollowPath,
    AvoidObstacles,
    GetUnstuck,
    Notices,
    BatteryAbove,
    Near,
    Healthy,
    Obstructed,
    Clear,
    Compare,
    Set,
    Increment,
    RememberPose,
    Say,
    Fail,
    GuardedMotion,
    UnguardedMotion,
    RunMission,
)
