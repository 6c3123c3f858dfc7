import numpy as np
import pytest

from behaviors.navigation.follow_waypoints import FollowWaypoints
from behaviors.navigation.go_to import GoTo
from hal.errors import RefusedError
from hal.mapping.geography import GeoReference
from hal.sim.world import Outage, World
from tests.rig import robot, walls

JACKAL = robot(simulation={"odometry_error": 0.0})


def test_it_passes_each_point_within_its_limit_and_radius_without_stopping(rig):
    points = [[4, 0], [4, 0], {"x": 8, "y": 1, "speed": 0.6, "radius": 0.1}, [14, 1]]
    run = rig(JACKAL, walls(boxes=[(11, 1, 1, 1)]))
    run.succeeds(FollowWaypoints(points=points))
    _, x, y, _, speed, _ = np.array(run.track).T
    assert np.hypot(x - 8, y - 1).min() < 0.1
    assert speed[(x > 4) & (x < 7.8)].max() < 0.65
    assert speed[(x > 1) & (x < 13)].min() > 0.3


def test_a_point_that_cannot_be_reached_is_named(rig):
    run = rig(JACKAL, walls([(4, -3), (4, 3)]))
    assert (
        "point 2 of 3"
        in run.run(FollowWaypoints(points=[[2, 0], [4, 0], [0, 0]], radius=0.1)).reason
    )


def test_go_to_takes_latitude_and_longitude(rig):
    geo = GeoReference(-33.9, 151.2, 1.0)
    latitude, longitude = geo.to_geographic(40, 10)
    run = rig("truck", World(geo=geo))
    run.succeeds(GoTo(latitude=latitude, longitude=longitude))
    assert run.distance_to(40, 10) < 1.5
    with pytest.raises(RefusedError, match="needs a GPS"):
        rig().start(GoTo(latitude=latitude, longitude=longitude))
    assert "GPS fix" in rig("truck", World()).run(GoTo(latitude=1, longitude=1)).reason


def test_with_no_compass_it_drives_to_find_its_heading(rig):
    geo = GeoReference(52.0, 0.0, 2.5)
    latitude, longitude = geo.to_geographic(-5, 10)
    run = rig(robot(sensors={"gps": {"type": "gps", "noise": 0.2}}), World(geo=geo))
    run.succeeds(GoTo(latitude=latitude, longitude=longitude, tolerance=0.5))
    assert run.distance_to(-5, 10) < 1


def test_the_truck_drives_a_mission_planner_route_through_a_gps_outage(rig, data):
    route = FollowWaypoints(file=data / "routes" / "ardupilot_rover1.txt")
    geo = GeoReference(40.071377, -105.229790, -2.0)
    run = rig("truck", World(geo=geo, gps_outages=[Outage(at=20, seconds=30)]))
    run.succeeds(route, seconds=200)
    track = np.array(run.track)
    places = [geo.to_map(point.latitude, point.longitude) for point in route.params.points]
    misses = [np.hypot(*(track[:, 1:3] - place).T).min() for place in places]
    assert max(misses) < run.robot.shape.length + 0.5
    assert misses[-1] < 1.5
    assert np.abs(track[(track[:, 0] > 20) & (track[:, 0] < 50), 4]).mean() > 0.9
