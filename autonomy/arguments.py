"""Parses numbers with units from command-line arguments."""

from hal.errors import InputError


def numbers(text: str, option: str, *dimensions: str) -> list[float]:
    """Parse comma-separated numbers, each of which may carry a unit."""
    from hal.files.units import Quantity

    parts = text.split(",")
    if len(parts) != len(dimensions):
        hint = f"Give {len(dimensions)}, with commas between them."
        raise InputError(f"{option} has {len(parts)} numbers in '{text}'", hint=hint)
    try:
        return [Quantity(kind).parse(part) for kind, part in zip(dimensions, parts, strict=True)]
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
