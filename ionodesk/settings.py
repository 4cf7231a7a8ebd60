"""Stored values, and settings declared once for the form, the option, the study file and the report."""

from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, Literal, Self, TypeVar, Union, cast, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ionodesk.errors import SettingError

T = TypeVar("T")


class Stored(BaseModel):
    """An immutable, validated value that can be written to a file and read back.

    Bad values raise `SettingError`, naming the field. Validators of subclasses raise `ValueError`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise SettingError(explain(error)) from None

    # Without this mark pydantic sends nested values through `__init__`, losing the field's path.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**dict(self), **changes})


def explain(error: ValidationError) -> str:
    """The fields at fault and the reasons, on one line."""
    reasons = []
    for fault in error.errors(include_url=False)[:5]:
        where = ".".join(str(step) for step in fault["loc"])
        reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if isinstance(fault["input"], str | int | float):
            reason += f" (found {str(fault['input'])[:60]})"
        reasons.append(f"{where}: {reason}" if where else reason)
    return "; ".join(reasons)


@dataclass(frozen=True)
class _Wording:
    label: str
    unit: str
    help: str
    empty: str
    unchecked: bool
    advanced: bool
    low: float | None
    high: float | None


def setting(
    default: T,
    label: str,
    unit: str = "",
    *,
    help: str,
    empty: str = "",
    low: float | None = None,
    high: float | None = None,
    unchecked: bool = False,
    advanced: bool = False,
) -> T:
    """Declare a field of a `Stored` class as a setting: a number, text, switch or `Literal` choice.

    `unchecked` marks a default from the wider literature that users must hold against their own copy
    of the standard. `advanced` folds the field away in forms. A type with `| None` may be left empty,
    and `empty` says in a word or two what that means.
    """
    field: Any = Field(default=default, ge=low, le=high)
    field.metadata.append(_Wording(label, unit, help, empty, unchecked, advanced, low, high))
    return cast("T", field)


@dataclass(frozen=True)
class Declaration(_Wording):
    """All that is declared of one setting."""

    name: str
    default: Any
    kind: type
    choices: tuple[Any, ...]
    optional: bool

    @property
    def is_time(self) -> bool:
        """Whether it is held as GPS seconds, and typed and shown in ISO 8601."""
        return self.unit == "GPS time"


def declarations(model: type[Stored]) -> dict[str, Declaration]:
    """The settings of a class by name, in the order of their declaration."""
    by_name = {}
    for name, field in model.model_fields.items():
        wording = next((item for item in field.metadata if isinstance(item, _Wording)), None)
        if wording is None:
            continue
        kind: Any = field.annotation
        optional = get_origin(kind) in (Union, UnionType)
        if optional:
            kind = next(part for part in get_args(kind) if part is not type(None))
        if get_origin(kind) is Annotated:
            kind = get_args(kind)[0]
        choices = get_args(kind) if get_origin(kind) is Literal else ()
        by_name[name] = Declaration(
            **vars(wording),
            name=name,
            default=field.default,
            kind=type(choices[0]) if choices else kind,
            choices=choices,
            optional=optional,
        )
    return by_name
