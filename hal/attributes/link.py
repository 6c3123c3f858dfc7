"""How well the robot hears its operator. Whatever carries the link keeps this up to date."""

from dataclasses import dataclass


@dataclass
class LinkStatus:
    quality: float | None = None  # 0 when nothing is heard, up to 1; None if there never was a link
    operator: tuple[float, float] | None = None  # the last position given, in the map frame

    @property
    def up(self) -> bool:
        return bool(self.quality)
