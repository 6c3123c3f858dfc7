"""Reads a route file, detecting its format from its content."""

import re
from pathlib import Path

from behaviors.navigation.route_files.mavlink import read_plan, read_wpl
from behaviors.navigation.route_files.route import RouteFile
from behaviors.navigation.route_files.table import read_table
from hal.errors import InputError
from hal.files.text import read_text

MAX_BYTES = 16 << 20


def read_route(path: Path) -> RouteFile:
    text = read_text(path, MAX_BYTES)
    start = text.lstrip()
    if start.startswith("<"):
        route = _read_gpx(start, path)
    elif start.startswith("{"):
        route = read_plan(text, path)
    elif start.startswith("QGC WPL"):
        route = read_wpl(text, path)
    else:
        route = read_table(text, path)
    if not route.points:
        hint = f"It holds only: {'; '.join(route.skipped[:5])}." if route.skipped else "Add some."
        raise InputError("the route has no points", path, hint=hint)
    return route


def _read_gpx(text: str, path: Path) -> RouteFile:
    """Use the file's routes; if it has none, its tracks; if it has none, its waypoints."""
    import gpxpy
    import gpxpy.gpx

    if "<!ENTITY" in text:
        raise InputError("XML entities are not supported", path, hint="Remove the DOCTYPE.")
    try:
        gpx = gpxpy.parse(re.sub(r"^<\?xml[^>]*>", "", text))
    except (gpxpy.gpx.GPXException, ValueError) as error:
        raise InputError(f"this is not valid GPX: {error}", path) from None
    kinds: dict[str, list[gpxpy.geo.Location]] = {
        "route points": [point for route in gpx.routes for point in route.points],
        "track points": list(gpx.walk(only_points=True)),
        "waypoints": list(gpx.waypoints),
    }
    used, *others = [kind for kind in kinds if kinds[kind]] or ["waypoints"]
    return RouteFile(
        [(None, {"latitude": p.latitude, "longitude": p.longitude}) for p in kinds[used]],
        [f"{len(kinds[kind])} {kind}, since the file has {used}" for kind in others],
    )
