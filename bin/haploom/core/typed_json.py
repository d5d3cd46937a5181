"""From JSON's dicts and lists to dataclasses and back, so that mypy sees what a file holds."""

from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, cast

_Model = TypeVar("_Model")


def parsed(model: type[_Model], data: object) -> _Model:
    """Check JSON's data against a dataclass, and return it as one. Other keys are left out."""
    return cast(_Model, _validator(cast(Any, model)).validate_python(data))


def unparsed(model: Any) -> dict[str, Any]:
    """Return a dataclass as JSON's data. A field that has its default is left out."""
    values = ((field, getattr(model, field.name)) for field in fields(model))
    return {field.name: _plain(value) for field, value in values if value != field.default}


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return unparsed(value)
    if isinstance(value, list) and value and is_dataclass(value[0]):
        return list(map(unparsed, value))
    return value


@cache
def _validator(model: Any) -> Any:
    from pydantic import TypeAdapter  # A model costs nothing until it is first read.

    return TypeAdapter(model)
