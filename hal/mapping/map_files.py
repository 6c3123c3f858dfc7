"""Reads and writes ROS map_server maps, and reads MovingAI maps."""

import warnings
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, model_validator

from hal.compiled import ByteGrid
from hal.errors import InputError
from hal.files.document import read_document
from hal.files.origin import current_origin
from hal.files.settings import Settings
from hal.files.text import read_text
from hal.files.units import Fraction, Metres, Radians
from hal.geometry import Pose
from hal.mapping.gridmap import FREE, MAX_CELLS, OCCUPIED, SOLID, UNKNOWN, GridMap

_FORMATS = "PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF"  # not EPS, which Pillow runs as a program


class MapMetadata(Settings):
    model_config = ConfigDict(extra="ignore")  # other tools add their own keys

    image: str = Field(min_length=1)
    resolution: Metres = Field(gt=0)
    origin: tuple[Metres, Metres, Radians]
    negate: bool
    occupied_thresh: Fraction = Field(ge=0, le=1)
    free_thresh: Fraction = Field(ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        if self.free_thresh > self.occupied_thresh:
            raise ValueError("free_thresh is above occupied_thresh; swap them")
        return self


def load_map(path: str | Path) -> GridMap:
    """Read a map_server YAML file with its image, or a MovingAI `.map` file."""
    path = Path(path)
    if path.suffix.lower() == ".map":
        return _load_movingai(path)
    document = read_document(path)
    metadata = document.parse(MapMetadata)
    try:
        shade, alpha = _read_image(current_origin().within_fence(path.parent / metadata.image))
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or error
        raise document.error(
            f"cannot read the image '{metadata.image}': {cause}",
            at=("image",),
            hint="Give a PGM, PNG or BMP file, by its path from this file's folder.",
        ) from error
    cells = np.ascontiguousarray(_interpret(shade, alpha, metadata)[::-1])
    return GridMap(cells, metadata.resolution, Pose(*metadata.origin))


def save_map(grid: GridMap, folder: Path) -> Path:
    """Write `map.yaml` and `map.pgm`, in the format that Nav2 loads. Returns the YAML file."""
    from PIL import Image

    shade = np.select([grid.cells >= SOLID, grid.cells == UNKNOWN], [0, 205], 254)
    Image.fromarray(shade[::-1].astype(np.uint8)).save(folder / "map.pgm")
    x, y, yaw = grid.origin
    path = folder / "map.yaml"
    path.write_text(
        f"image: map.pgm\nmode: trinary\nresolution: {grid.resolution:.6f}\n"
        f"origin: [{x:.6f}, {y:.6f}, {yaw:.6f}]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return path


def _read_image(path: Path) -> tuple[NDArray[np.float32], NDArray[np.float32] | None]:
    """Brightness and, if the image has it, opacity, each from 0 to 1."""
    from PIL import Image

    too_large = f"it has more than {MAX_CELLS:,} cells; crop it or lower its resolution"
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(path, formats=_FORMATS)
    except Image.DecompressionBombError:
        raise ValueError(too_large) from None
    with image:
        if image.width * image.height > MAX_CELLS:
            raise ValueError(too_large)
        if image.mode.startswith("I"):
            return np.asarray(image, np.float32) / np.float32(65535), None
        pixels = np.asarray(image.convert("RGBA"))
        shade = pixels[..., :3].sum(axis=2, dtype=np.float32) / np.float32(3 * 255)
        return shade, pixels[..., 3] / np.float32(255) if image.has_transparency_data else None


def _interpret(
    shade: NDArray[np.float32], alpha: NDArray[np.float32] | None, metadata: MapMetadata
) -> ByteGrid:
    if metadata.mode == "raw":  # as in Nav2, `negate` is ignored
        value = np.rint(shade * 255)
        return np.where(value <= OCCUPIED, value, UNKNOWN).astype(np.int8)
    if alpha is not None and metadata.mode == "trinary":  # opacity counts as a fourth channel
        shade = (3 * shade + alpha) / 4
    occupancy = shade if metadata.negate else 1 - shade
    free, occupied = metadata.free_thresh, metadata.occupied_thresh
    cells = np.full(shade.shape, UNKNOWN, np.int8)
    if metadata.mode == "scale":
        cells[:] = np.rint(np.clip((occupancy - free) / max(occupied - free, 1e-9), 0, 1) * 100)
    cells[occupancy < free] = FREE
    cells[occupancy > occupied] = OCCUPIED
    if alpha is not None and metadata.mode == "scale":
        cells[alpha < 1] = UNKNOWN
    return cells


def _load_movingai(path: Path) -> GridMap:
    """Cells are 1 m, centred on whole numbers: x is the column and y the row, as in `.scen`."""
    lines = [line.strip() for line in read_text(path, limit=4 * MAX_CELLS).splitlines()]
    header = dict(line.lower().split()[:2] for line in lines[:3] if len(line.split()) > 1)
    try:
        height, width, start = int(header["height"]), int(header["width"]), lines.index("map") + 1
    except (KeyError, ValueError):
        hint = "A MovingAI map begins with the lines 'type', 'height', 'width' and 'map'."
        raise InputError("the header is incomplete", path, 1, hint) from None
    if min(height, width) < 1 or height * width > MAX_CELLS:
        raise InputError(f"a map must have from 1 to {MAX_CELLS:,} cells", path, 2)
    rows = [*lines[start : start + height], ""][:height]
    for number, row in enumerate(rows, start + 1):
        if len(row) != width:
            raise InputError(f"expected a row of {width} cells, found {len(row)}", path, number)
    letters = np.frombuffer("".join(rows).encode("ascii", "replace"), np.uint8)
    cells = np.where(np.isin(letters, list(b".GS")), np.int8(FREE), np.int8(OCCUPIED))
    return GridMap(cells.reshape(height, width), 1.0, Pose(-0.5, -0.5))
