"""Reads a route from CSV, in any common spreadsheet dialect."""

import csv
import re
from pathlib import Path

from behaviors.navigation.route_files.route import RouteFile
from hal.errors import InputError

_COLUMNS = {
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "long", "lng", "longitude"),
    "x": ("x",),
    "y": ("y",),
    "speed": ("speed", "speed limit", "max speed"),
    "radius": ("radius", "capture radius", "tolerance"),
}
_UNIT_IN_NAME = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|\s(deg|m))?")
_NAME_THE_COLUMNS = "Add a first row that names them: latitude and longitude, or x and y."

Rows = list[tuple[int, list[str]]]  # each with its line number
Layout = dict[str, tuple[int, str]]  # for each quantity, its column and the unit in its name


def read_table(text: str, path: Path) -> RouteFile:
    tables = [_rows(text, delimiter, path) for delimiter in ";\t|,"]
    for rows in tables:
        for index, (line, cells) in enumerate(rows[:20]):  # there may be a title above the names
            if layout := _named_columns(cells, path, line):
                body = [row for row in rows[index + 1 :] if row[1] != cells]
                return _points(body, layout, len(cells), path)
    if not tables[0]:
        return RouteFile()
    rows = next((rows for rows in tables if len(rows[-1][1]) > 1), tables[0])
    numeric = [index for index, (_, cells) in enumerate(rows) if _is_number(cells[0])]
    rows = rows[numeric[0] :] if numeric else rows
    return _points(rows, _inferred_columns(rows, path), 2, path)


def _rows(text: str, delimiter: str, path: Path) -> Rows:
    reader = csv.reader(text.split("\n"), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"this is not valid CSV: {error}", path, reader.line_num) from None
    return [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("# ")]


def _named_columns(cells: list[str], path: Path, line: int) -> Layout | None:
    layout: Layout = {}
    for column, cell in enumerate(cells):
        parts = _UNIT_IN_NAME.fullmatch(" ".join(cell.lower().replace("_", " ").split()))
        for quantity, names in _COLUMNS.items():
            if parts and parts[1] in names:
                if quantity in layout:
                    raise InputError(f"two columns are both {quantity}", path, line, "Remove one.")
                layout[quantity] = column, parts[2] or ""
    if {"latitude", "longitude"} <= layout.keys():
        return {quantity: found for quantity, found in layout.items() if quantity not in ("x", "y")}
    return layout if {"x", "y"} <= layout.keys() else None


def _inferred_columns(rows: Rows, path: Path) -> Layout:
    """Without a header, only a value beyond 90 degrees shows which column is the longitude."""
    if any(len(cells) != 2 or not all(map(_is_number, cells)) for _, cells in rows):
        raise InputError("cannot tell which column is which", path, rows[0][0], _NAME_THE_COLUMNS)
    first, second = (max(abs(float(_decimal(cells[k]))) for _, cells in rows) > 90 for k in (0, 1))
    if first == second:
        raise InputError("cannot tell latitude from longitude", path, rows[0][0], _NAME_THE_COLUMNS)
    return {"latitude": (int(first), ""), "longitude": (int(second), "")}


def _points(rows: Rows, layout: Layout, width: int, path: Path) -> RouteFile:
    route = RouteFile()
    for line, cells in rows:
        if any(cells[width:]):
            hint = "With decimal commas, put semicolons between the columns."
            raise InputError(f"the row has {len(cells)} columns, not {width}", path, line, hint)
        point = {}
        for quantity, (column, unit) in layout.items():
            if column < len(cells) and cells[column]:
                suffix = "" if quantity in ("latitude", "longitude") else unit
                point[quantity] = f"{_decimal(cells[column])} {suffix}".strip()
        route.points.append((line, point))
    return route


def _decimal(cell: str) -> str:
    return cell.replace(",", ".")


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+([.,]\d*)?", cell))
