"""A leader with followers. The console tells each where the one ahead of it is."""

import itertools

from autonomy.console.fleet import Member
from autonomy.console.fleet_map import FleetMap
from autonomy.console.page_state import PageState
from autonomy.console.robot_commands import answered, run_errand
from autonomy.link.pending_commands import Ticket
from hal.errors import DeviceError, RefusedError
from hal.geometry import Pose

_FRESH = 0.6  # s: older word of a leader is not passed on, and its follower then stops by itself


class Convoy:
    def __init__(self, board: PageState, picture: FleetMap) -> None:
        self._board, self._picture = board, picture
        self._line: list[Member] = []  # the leader first
        self._telling: dict[Member, Ticket] = {}

    async def form(self, line: list[Member], distance: float) -> None:
        """In place of any other. A leader alone is no convoy."""
        if len(set(line)) < len(line):
            raise RefusedError("a robot can have only one place in a convoy")
        for ahead, behind in itertools.pairwise(line):
            if self._picture.between(behind.mirror, ahead.mirror) is None:
                names = f"{ahead.mirror.name} and {behind.mirror.name}"
                raise RefusedError(f"the maps of {names} have not been matched yet")
        await self._disband()
        self._line = line if len(line) > 1 else []
        follow = {"follow": {"leader": "given", "distance": distance}}
        try:
            for ahead, behind in itertools.pairwise(line):
                await run_errand(behind.remote, f"follow {ahead.mirror.name}", follow)
        except (RefusedError, DeviceError):
            await self._disband()
            raise

    def update(self) -> None:
        if not all(member.pilot and not member.remote.ousted for member in self._line[1:]):
            self._line = []
        for ahead, behind in itertools.pairwise(self._line):
            frame = self._picture.between(behind.mirror, ahead.mirror)
            pose, telling = ahead.mirror.latest.get("pose"), self._telling.get(behind)
            lost = "pose" in ahead.mirror.latest.get("trouble", {}).get("codes", {})
            heard = max(ahead.remote.age, behind.remote.age) < _FRESH
            free = _is_following(behind) and (telling is None or telling.done())
            if frame and pose and heard and free and not lost:
                x, y, _ = frame.compose(Pose(pose["x"], pose["y"]))
                self._telling[behind] = behind.remote.order({"leader": [x, y]})
        self._board.put(("", "convoy", ""), [member.mirror.name for member in self._line])

    async def _disband(self) -> None:
        followers, self._line = self._line[1:], []
        aborts = [m.remote.order({"mission": "abort"}) for m in followers if _is_following(m)]
        for abort in aborts:
            await answered(abort)


def _is_following(member: Member) -> bool:
    mission = member.remote.latest.get("mission", {})
    return mission.get("state") == "running" and str(mission["name"]).startswith("follow ")
