"""A docstring under a model's field is its description.

pydantic can read these too, but does so on import, which every command would pay for.
"""

import ast
import inspect
import itertools
import textwrap

from pydantic import BaseModel


def descriptions(model: type[BaseModel]) -> dict[str, str]:
    """By each field's key in a file."""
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
    except (OSError, TypeError, SyntaxError):  # as for one that was typed at a prompt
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
