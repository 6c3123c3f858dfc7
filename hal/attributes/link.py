"""The quality of the operator link. The link layer keeps it up to date."""

from dataclasses import dataclass


@dataclass
class LinkStatus:
    quality: float | None = None  # from 0 (down) to 1; None if there has never been a link
    operator: tuple[float, float] | None = None  # last reported position, in the map frame

    @property
    def up(self) -> bool:
        return bool(self.quality)
