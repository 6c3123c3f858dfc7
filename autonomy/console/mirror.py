"""Rebuilds one robot's state from its reports, and puts it in the page state for drawing."""

import math
import zlib
from collections import deque
from typing import Any

from autonomy.console.page_state import PageState
from autonomy.link.hazard_topics import COLUMNS
from autonomy.link.pages import PagedTable
from autonomy.link.tiles import TileMap
from trees.snapshots import snapshot

_KEPT = {"event": 200, "moment": 1000}  # entries in the event log, and in the tree's timeline
_QUIET = 1.0  # s between timeline entries in which only feedback has changed


class Mirror:
    def __init__(self, name: str, page: PageState) -> None:
        self.name, self._page = name, page
        self.latest: dict[str, Any] = {}  # by topic
        self.tile_map = TileMap()
        self.readings: dict[str, PagedTable] = {}  # by sensor
        self.revision = 0  # incremented when the map or the readings change
        self._trail = PagedTable(2)
        self._tree: dict[str, Any] = {}
        self._moment = -math.inf  # the time of the last timeline entry
        self._series: dict[str, deque[int]] = {topic: deque() for topic in _KEPT}

    def receive(self, topic: str, value: Any) -> None:
        match topic:
            case "map":
                self._map(value)
            case "trail":
                self._pages("trail", "", self._trail, value)
            case "readings":
                self.revision += 1
                for sensor, report in value.items():
                    table = self.readings.setdefault(sensor, PagedTable(len(COLUMNS)))
                    self._pages("readings", f" {sensor}", table, report)
            case "tree":
                self._update_tree(value)
            case "events":
                for event in value:
                    self._append("event", event)
            case _:
                self.latest[topic] = value
                self.put(topic, value)

    def put(self, topic: str, value: Any, part: str = "") -> None:
        self._page.put((self.name, topic, part), value)

    def _map(self, report: dict[str, Any]) -> None:
        self.revision += 1
        for column, row in self.tile_map.update(report):
            tile: dict[str, Any] | None = None
            if (cells := self.tile_map.tiles.get((column, row))) is not None:
                side = len(cells) * self.tile_map.resolution
                packed = zlib.compress(cells.tobytes(), 1)
                tile = {"x": column * side, "y": row * side, "cell": self.tile_map.resolution}
                tile |= {"columns": len(cells), "cells": packed}
            self.put("tile", tile, f"{column} {row}")

    def _pages(self, topic: str, suffix: str, table: PagedTable, report: dict[str, Any]) -> None:
        for page in table.update(report):
            self.put(topic, table.page(page) or None, f"{page}{suffix}")

    def _update_tree(self, news: dict[str, Any]) -> None:
        feedback = [""] * len(news["shape"]) if "shape" in news else self._tree["feedback"]
        for number, text in news.get("feedback", ()):
            feedback[number] = text
        self._tree |= news | {"feedback": feedback}
        changed = bool(news.keys() - {"feedback", "time"})
        tree = snapshot(self._tree["shape"], self._tree, changed)
        self.put("tree", tree)
        stepping = self.latest.get("stepper", {}).get("paused")
        if changed or stepping or news["time"] - self._moment >= _QUIET:
            self._moment = news["time"]
            self._append("moment", tree)

    def _append(self, topic: str, value: Any) -> None:
        series = self._series[topic]
        series.append(series[-1] + 1 if series else 0)
        self.put(topic, value, str(series[-1]))
        if len(series) > _KEPT[topic]:
            self.put(topic, None, str(series.popleft()))
