"""A user's YAML file, with line numbers for error messages."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hal.errors import InputError, suggest
from hal.files.text import read_text
from hal.files.validation import KeyPath, explain_error
from hal.files.yaml_data import YamlList, YamlMapping, parse_yaml

MAX_BYTES = 1 << 20

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    path: Path
    data: Any

    def parse(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            raise self.error(*explain_error(error, model)) from None

    def error(self, cause: str, at: KeyPath = (), hint: str = "") -> InputError:
        return InputError(cause, self.path, self.line(at), hint)

    def line(self, at: KeyPath) -> int:
        """The line of the value at a key path, or else of the nearest value that encloses it."""
        value: Any = self.data
        line = 1
        for part in at:
            keyed = isinstance(value, YamlMapping) and part in value
            if keyed or (isinstance(value, YamlList) and part in range(len(value))):
                line, value = value.lines[part], value[part]
        return line


def read_document(path: Path) -> Document:
    data = parse_yaml(read_text(path, MAX_BYTES), path)
    if not isinstance(data, dict):
        cause = "the file is empty" if data is None else "the file is not a mapping"
        raise InputError(cause, path, 1, "It should hold keys and values, such as 'format: 1'.")
    return Document(path, data)


def find_file(name_or_path: str | Path, shipped: Path, kind: str) -> Path:
    """The given path, or the shipped file of that name."""
    path = Path(name_or_path)
    names = {file.stem: file for file in shipped.glob("*.yaml")}
    if str(path) in names and not path.is_file():
        return names[str(path)]
    if not path.suffix and len(path.parts) == 1 and not path.exists():
        cause = f"there is no such file, and no shipped {kind} of that name"
        raise InputError(cause, path, hint=suggest(str(path), names))
    return path
