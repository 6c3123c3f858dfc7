"""Conversions between map coordinates and latitude and longitude."""

from typing import NamedTuple

from hal.geometry import Pose


class GeoReference(NamedTuple):
    """The map is the plane tangent to the WGS 84 ellipsoid at the map's origin."""

    latitude: float  # of the map's origin, in degrees
    longitude: float
    heading: float = 0.0  # of the map's x axis, in radians counter-clockwise from true east

    def to_map(self, latitude: float, longitude: float) -> tuple[float, float]:
        from pymap3d import geodetic2enu

        east, north, _ = geodetic2enu(latitude, longitude, 0, self.latitude, self.longitude, 0)
        x, y, _ = Pose(yaw=self.heading).towards(Pose(float(east), float(north)))
        return x, y

    def to_geographic(self, x: float, y: float) -> tuple[float, float]:
        """The latitude and longitude of a point of the map."""
        from pymap3d import enu2geodetic

        east, north, _ = Pose(yaw=self.heading).compose(Pose(x, y))
        latitude, longitude, _ = enu2geodetic(east, north, 0, self.latitude, self.longitude, 0)
        return float(latitude), float(longitude)
