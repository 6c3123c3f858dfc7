"""The base of every model that is read from a user's file."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from hal.files.descriptions import descriptions
from hal.files.origin import current_origin
from hal.files.units import Metres, Radians
from hal.geometry import Pose, polygon_flaw


class Settings(BaseModel):
    """Frozen, with no unknown keys. A docstring under a field is its description."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,  # build a model on first use, to keep start-up fast
    )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, inner: Any) -> dict[str, Any]:
        found: dict[str, Any] = inner(schema)
        properties = inner.resolve_ref_schema(found).get("properties", {})
        for key, text in descriptions(cls).items():
            properties.get(key, {})["description"] = text
        return found


Point = tuple[Metres, Metres]
Mount = Annotated[tuple[Metres, Metres, Radians], AfterValidator(lambda mount: Pose(*mount))]
Count = Annotated[int, Field(strict=True, ge=1)]
FilePath = Annotated[Path, AfterValidator(lambda path: current_origin().resolve(path))]
NewFilePath = Annotated[Path, AfterValidator(lambda path: current_origin().resolve(path, False))]


def _check_polygon(corners: list[Point]) -> list[Point]:
    if flaw := polygon_flaw(corners):
        raise ValueError(f"not a usable polygon: {flaw}")
    return corners


Polygon = Annotated[list[Point], Field(max_length=1000), AfterValidator(_check_polygon)]
