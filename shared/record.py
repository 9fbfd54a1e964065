"""The base of every type that is read from or written to a file, and the kinds of value that they hold."""

import ast
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import pairwise
from textwrap import dedent
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    PlainSerializer,
    model_validator,
)
from pydantic_core import CoreSchema

from shared.clock import Clock, clock
from shared.errors import Flaw

LARGEST = 1e9
"""No quantity or price is larger, so that sums stay within the solvers' precision."""


def _plain(number: float) -> float:
    return int(number) if number == int(number) else number


def _whole(number: object) -> object:
    return int(number) if isinstance(number, float) and number.is_integer() else number


_AS_WRITTEN = PlainSerializer(_plain, return_type=int | float)

Id = Annotated[str, Field(min_length=1, max_length=200)]
Amount = Annotated[float, Field(strict=True, ge=0, le=LARGEST), _AS_WRITTEN]
Length = Annotated[float, Field(strict=True, gt=0, le=LARGEST), _AS_WRITTEN]
Count = Annotated[int, Field(strict=True, ge=0, le=int(LARGEST)), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]


def absent() -> Any:
    """The default of an optional field: None in memory, and left out of files."""
    return Field(default=None, exclude_if=lambda value: value is None)


def empty() -> Any:
    """The default of an optional list: empty in memory, and left out of files."""
    return Field(default_factory=list, exclude_if=lambda value: not value)


def unless_given(default: object) -> Any:
    """The default of an optional field, which is left out of files as long as it has that value."""
    return Field(default=default, exclude_if=lambda value: value == default)


@cache
def _field_docstrings(kind: type[BaseModel]) -> dict[str, str]:
    found = {}
    for each in (each for each in reversed(kind.__mro__) if issubclass(each, BaseModel) and each is not BaseModel):
        with suppress(OSError, TypeError):  # There is no source to read.
            (definition,) = ast.parse(dedent(inspect.getsource(each))).body
            for before, after in pairwise(ast.iter_child_nodes(definition)):
                match before, after:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                        found[name] = inspect.cleandoc(text)
    return found


class Record(BaseModel):
    """Immutable, and strict about unknown fields and non-finite numbers."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        """Describe each field by its docstring. Pydantic would read them all at import, a tenth of a small solve."""
        schema = handler(core_schema)
        properties, docstrings = handler.resolve_ref_schema(schema).get("properties", {}), _field_docstrings(cls)
        for name, field in cls.model_fields.items():
            if name in docstrings and not field.description and (field.alias or name) in properties:
                properties[field.alias or name]["description"] = docstrings[name]
        return schema

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. Unlike `model_copy` it drops cached look-ups; it validates nothing."""
        # This is what `model_copy` does, in a third of the time: a recovery copies thousands of trips.
        fields, values = type(self).__pydantic_fields__, self.__dict__ | changes
        if not values.keys() <= fields.keys():
            values = {name: value for name, value in values.items() if name in fields}
        changed, assign = object.__new__(type(self)), object.__setattr__
        assign(changed, "__dict__", values)
        assign(changed, "__pydantic_fields_set__", self.__pydantic_fields_set__.union(changes))
        assign(changed, "__pydantic_extra__", None)
        assign(changed, "__pydantic_private__", None)
        return changed

    def flaws(self) -> Iterator[Flaw]:
        """What is wrong across the fields of a small record. Large ones have a module in `shared.validation`."""
        return iter(())


class Window(Record):
    """From `start` (written `from`) up to, but not including, `until`."""

    start: Clock = Field(alias="from")
    until: Clock

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until < self.start:
            raise ValueError(f"until ({clock(self.until)}) is before from ({clock(self.start)})")
        return self

    def covers(self, time: int) -> bool:
        return self.start <= time < self.until
