"""Settings declared once: ROS parameters, ``--config`` and the reference page derive from them."""

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from stereo_motion.errors import InputError

Value = TypeVar("Value", bool, int, float, str)
SomeSettings = TypeVar("SomeSettings", bound="Settings")

_KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_KIND_ACCEPTS = {bool: bool, int: numbers.Integral, float: numbers.Real, str: str}


@dataclass(frozen=True)
class Spec:
    """What one setting means and which values it takes. Its type is its default's."""

    default: Any
    meaning: str
    unit: str = ""
    within: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    def checked(self, name: str, value: Any) -> Any:
        """The value in the setting's own type, or an InputError that says why not."""
        kind = type(self.default)
        fits = isinstance(value, _KIND_ACCEPTS[kind]) and isinstance(value, bool) == (kind is bool)
        if not fits:
            raise InputError(f"setting '{name}' must be {_KIND_NAMES[kind]}, not {value!r}")
        if self.within and not self.within[0] <= value <= self.within[1]:
            span = f"{self.within[0]:g} and {self.within[1]:g} {self.unit}".rstrip()
            raise InputError(f"setting '{name}' must be between {span}, not {value!r}")
        if kind is float and not math.isfinite(value):
            raise InputError(f"setting '{name}' must be finite, not {value!r}")
        if self.choices and (value := value.lower()) not in self.choices:
            raise InputError(
                f"setting '{name}' must be one of {', '.join(self.choices)}, not {value!r}"
            )
        return kind(value)


def setting(
    default: Value,
    meaning: str,
    unit: str = "",
    within: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> Value:
    """Declare a field of a `Settings` dataclass."""
    return field(default=default, metadata={"spec": Spec(default, meaning, unit, within, choices)})


def refuse_unknown(names: Iterable[str], known: Iterable[str]) -> None:
    """Raise for the first name that is not known, and offer the nearest that is."""
    known = list(known)
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0)
            hint = f"; did you mean '{nearest[0]}'?" if nearest else ""
            raise InputError(f"unknown setting '{name}'{hint}")


@dataclass(frozen=True)
class Settings:
    """Base of the frozen, flat configuration classes. Values are checked on construction."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.checked(name, getattr(self, name)))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        """Every setting by name, in the order of declaration."""
        return {each.name: each.metadata["spec"] for each in fields(cls)}

    @classmethod
    def from_mapping(cls: type[SomeSettings], values: Mapping[str, Any]) -> SomeSettings:
        """The defaults with `values` over them."""
        refuse_unknown(values, cls.specs())
        return cls(**values)
