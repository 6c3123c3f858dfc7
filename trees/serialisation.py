"""Converts a mission to plain data and back, with its subtrees expanded, for recordings."""

from pathlib import Path
from typing import Any

from py_trees.behaviour import Behaviour
from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from behaviors.level import Level
from behaviors.node import Configured
from hal.config.zones import Zone
from hal.errors import InputError
from hal.files.origin import Origin
from hal.files.validation import explain_error
from trees.mission import Mission
from trees.registry import Registry


def mission_as_data(mission: Mission) -> dict[str, Any]:
    data = {
        "name": mission.name,
        "level": str(mission.least_level),
        "blackboard": mission.blackboard,
        "zones": [zone.model_dump(exclude_unset=True) for zone in mission.zones],
        "tree": _node_as_data(mission.root),
    }
    plain: dict[str, Any] = to_jsonable_python(data, fallback=repr)
    return plain


def mission_from_data(data: dict[str, Any], registry: Registry, scratch: Path) -> Mission:
    """Rebuild a mission. Any files that its nodes write go into `scratch`."""
    root = _node_from_data(data["tree"], registry, scratch)
    zones = [Zone.model_validate(zone) for zone in data["zones"]]
    return Mission(data["name"], root, data["blackboard"], Level.named(data["level"]), zones)


def _node_as_data(node: Behaviour) -> dict[str, Any]:
    children = node.written_children if isinstance(node, Configured) else node.children
    data = {"name": node.name, "children": [_node_as_data(child) for child in children]}
    if not isinstance(node, Configured):
        return data | {"keyword": type(node).__name__}
    origin = {"folder": str(node.origin.folder.absolute()), "source": node.source}
    return data | {"keyword": node.keyword(), "params": node.given} | origin


def _node_from_data(data: dict[str, Any], registry: Registry, scratch: Path) -> Behaviour:
    if "params" not in data or data["keyword"] not in registry:
        raise InputError(f"it uses the unknown node '{data['keyword']}'", hint="Give its --plugin.")
    kind = registry[data["keyword"]]
    children = [_node_from_data(child, registry, scratch) for child in data["children"]]
    values = [children] if "children" in kind.branches else children
    branches = dict(zip((*kind.branches, *kind.optional_branches), values, strict=False))
    try:
        with Origin(Path(data["folder"]), scratch=scratch).applied():
            node = kind(**branches, name=data["name"], **data["params"])
    except ValidationError as error:
        cause = explain_error(error, kind.Params).cause
        hint = f"It was loaded from {data['folder']}."
        raise InputError(f"its '{kind.keyword()}' cannot be built: {cause}", hint=hint) from None
    node.source = data["source"]
    return node
