"""Awaitable robot commands."""

import asyncio
import json
from typing import Any

from autonomy.link.pending_commands import CommandFuture
from autonomy.link.remote import Remote

_FILE = "console/errand.json"


async def answered(ticket: CommandFuture) -> None:
    await asyncio.wrap_future(ticket)


async def run_inline_mission(remote: Remote, name: str, tree: dict[str, Any]) -> None:
    """Upload a tree to the robot's mission folder, where it is validated, and start it."""
    mission = json.dumps({"format": 1, "name": name, "tree": tree}, ensure_ascii=False)
    await answered(remote.upload({_FILE: mission.encode()}))
    await answered(remote.start(_FILE))
