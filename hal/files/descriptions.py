"""Reads the docstring under each field of a model as that field's description.

pydantic can read these too, but does so on import, which would slow every command's start.
"""

import ast
import inspect
import itertools
import textwrap

from pydantic import BaseModel


def descriptions(model: type[BaseModel]) -> dict[str, str]:
    """The descriptions, by each field's key in the file."""
    texts: dict[str, str] = {}
    for base in reversed(model.__mro__):
        if issubclass(base, BaseModel) and base is not BaseModel:
            texts |= _docstrings(base)
    return {
        field.alias or name: text
        for name, field in model.model_fields.items()
        if (text := field.description or texts.get(name))
    }


def _docstrings(model: type) -> dict[str, str]:
    try:
        source = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError, SyntaxError):  # e.g. a class defined interactively
        return {}
    assert isinstance(source, ast.ClassDef)
    found = {}
    for pair in itertools.pairwise([*source.body, None]):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = inspect.cleandoc(text)
            case ast.AnnAssign(target=ast.Name(name)), _:
                found[name] = ""
    return found
