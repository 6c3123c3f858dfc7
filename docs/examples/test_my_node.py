"""A node and its test: pytest -p autonomy.testing test_my_node.py"""

from py_trees.common import Status

from behaviors.node import Node
from hal.sim.world import Box, World


class DriveUpToWall(Node):
    def update(self) -> Status:
        if self.robot.range["front"] < 1.0:
            return Status.SUCCESS
        self.robot.drive.request(0.5)
        return Status.RUNNING


def test_it_stops_a_metre_from_the_wall(rig):
    run = rig("jackal", World(boxes=[Box(at=(4.5, 0), size=(1, 4))]))
    run.succeeds(DriveUpToWall())
    assert 2.6 < run.sim.pose.x < 3.0
