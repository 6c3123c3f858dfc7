"""MAVLink missions: QGroundControl's `.plan`, and Mission Planner's `QGC WPL 110`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from behaviors.navigation.route_files.route import RouteFile
from hal.errors import InputError

_WAYPOINT, _SPLINE_WAYPOINT, _RETURN, _CHANGE_SPEED = 16, 82, 20, 178
_GLOBAL_FRAMES = {0, 3, 5, 6, 10, 11}
_GROUND_SPEEDS = {0, 1}  # MAVLink speed types; the others are rates of climb and descent
_NAMES = {
    17: "loiter",
    18: "loiter",
    19: "loiter",
    20: "return to launch",
    21: "land",
    22: "take-off",
    93: "delay",
    177: "jump",
    178: "change of climb rate",
    183: "set servo",
    206: "camera trigger",
    530: "camera mode",
    2000: "start taking pictures",
    2001: "stop taking pictures",
}


class _Item(NamedTuple):
    number: int
    line: int | None
    frame: int
    command: int
    params: list[float]  # four of the command's own, then latitude, longitude and altitude


def read_wpl(text: str, path: Path) -> RouteFile:
    (first, header), *rows = [(n, row) for n, row in enumerate(text.split("\n"), 1) if row.strip()]
    if header.split()[2:3] != ["110"]:
        cause = f"'{header.strip():.40}' is not supported"
        raise InputError(cause, path, first, "Save it as QGC WPL 110.")
    items = []
    for line, row in rows:
        if row.lstrip().startswith("#"):
            continue
        try:
            number, _, frame, command, *params, _ = map(float, row.replace(",", ".").split())
            if len(params) != 7:
                raise ValueError
            items.append(_Item(int(number), line, int(frame), int(command), params))
        except (ValueError, OverflowError):
            raise InputError("expected 12 numbers", path, line, "Is the line cut short?") from None
    home = items.pop(0).params[4:6] if items and items[0].number == 0 else None
    route = _interpret(items, home, path)
    route.skipped[:0] = ["item 0, the home position"] if home else []
    return route


def read_plan(text: str, path: Path) -> RouteFile:
    try:
        plan = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error.msg}", path, error.lineno) from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"this is not usable JSON: {error}", path) from None
    try:
        mission, skipped = plan.get("mission") or {}, list[str]()
        items = []
        for number, item in enumerate(_simple_items(mission.get("items", []), skipped), 1):
            frame, command = item["frame"], item["command"]
            params = [float(p or 0) for p in item["params"] + item.get("coordinate", [])]
            items.append(_Item(number, None, frame, command, params))
        route = _interpret(items, mission.get("plannedHomePosition"), path)
        fence = plan.get("geoFence") or {}
        skipped += ["the geofence"] if fence.get("polygons") or fence.get("circles") else []
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"this is not a QGroundControl plan: {error!r}", path) from None
    route.skipped += skipped
    return route


def _simple_items(items: list[Any], skipped: list[str]) -> Iterator[Any]:
    """Flatten the items. A survey or a corridor scan contains its generated waypoints."""
    for item in items:
        if item["type"] == "SimpleItem":
            yield item
        elif inner := item.get("TransectStyleComplexItem", {}).get("Items"):
            yield from inner
        else:
            skipped.append(f"a {item.get('complexItemType', 'complex item')}")


def _interpret(items: list[_Item], home: list[float] | None, path: Path) -> RouteFile:
    route, speed = RouteFile(), None
    for number, line, frame, command, params in items:
        place, radius = params[4:6], params[1] if command == _WAYPOINT and params[1] > 0 else None
        if command == _CHANGE_SPEED and params[0] in _GROUND_SPEEDS:
            speed = params[1] if params[1] > 0 else speed if params[1] == -1 else None
            continue
        if command == _RETURN and home and any(home[:2]):
            place = home[:2]
        elif command not in (_WAYPOINT, _SPLINE_WAYPOINT) or not any(place):
            what = "a waypoint with no position" if command == _WAYPOINT else _NAMES.get(command)
            route.skipped.append(f"item {number}, {what or f'command {command}'}")
            continue
        elif frame not in _GLOBAL_FRAMES:
            cause = f"item {number} is in frame {frame}, which is not latitude and longitude"
            raise InputError(cause, path, line, "Save the mission in a global frame.")
        point = {"latitude": place[0], "longitude": place[1], "speed": speed, "radius": radius}
        route.points.append((line, point))
    return route
