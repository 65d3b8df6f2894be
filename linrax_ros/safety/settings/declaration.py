"""Declare a setting once. Scenario keys, ROS parameters and the reference page derive from it."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.safety.settings.footprint import Corners, read_corners


@dataclass(frozen=True)
class Setting:
    """One setting. `kind` is bool, int, float, str, or one of the aliases below."""

    kind: Any
    default: Any
    unit: str
    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    live: bool = False  # whether it may change while the filter runs

    def convert(self, name: str, value: object) -> Any:
        """Return `value` in this setting's type, or raise an `InputError` that names it."""
        if value is None and self.default is None:  # It may be left unset.
            return None
        if self.kind is CORNERS:
            return read_corners(name, value)
        if self.kind is NAMED_NUMBERS:
            if not isinstance(value, Mapping):
                raise InputError(f"{name}: expected a mapping of names to numbers, got {value!r}")
            return {key: as_number(f"{name}.{key}", entry) for key, entry in value.items()}
        if self.kind in (NUMBERS, WORDS) and isinstance(value, str) and not value.strip():
            # A ROS parameter file cannot hold an empty list, so a blank stands for one.
            value = []
        if self.kind is WORDS and isinstance(value, str):
            value = [value]
        if self.kind in (NUMBERS, WORDS):
            if isinstance(value, str) or not isinstance(value, Sequence | np.ndarray):
                raise InputError(f"{name}: expected a list, got {value!r}")
            each = float if self.kind is NUMBERS else str
            return tuple(self._entry(f"{name}[{i}]", each, entry) for i, entry in enumerate(value))
        return self._entry(name, self.kind, value)

    def _entry(self, name: str, kind: type, value: object) -> Any:
        if kind is bool:
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name}: expected true or false, got {value!r}")
            return bool(value)
        if kind is str:
            if not isinstance(value, str):
                raise InputError(f"{name}: expected text, got {value!r}")
            text = value.strip().lower() if self.choices else value.strip()
            if self.choices and text not in self.choices:
                raise InputError(
                    f"{name}: expected one of {', '.join(self.choices)}, got {value!r}"
                )
            return text
        number = as_number(name, value)
        if kind is int and not number.is_integer():
            raise InputError(f"{name}: expected a whole number, got {value!r}")
        if not self.low <= number <= self.high:
            raise InputError(f"{name}: must be {self.allowed}, got {value!r}")
        return kind(number)

    @property
    def allowed(self) -> str:
        """The range or the choices in words; empty if anything goes."""
        if self.choices:
            return ", ".join(self.choices)
        if self.high < math.inf:
            return f"{self.low:g} to {self.high:g}"
        return f"at least {self.low:g}" if self.low > -math.inf else ""


NUMBERS = tuple[float, ...]
WORDS = tuple[str, ...]
NAMED_NUMBERS = Mapping[str, float]
CORNERS = Corners


def setting(kind: Any, default: Any, unit: str, description: str, **limits: Any) -> Any:
    """Return a dataclass field that carries its `Setting`."""
    metadata = {"setting": Setting(kind, default, unit, description, **limits)}
    return dataclasses.field(default_factory=lambda: default, metadata=metadata)


def declared(owner: Any) -> dict[str, Setting]:
    """Return a settings class's declarations by name."""
    return {field.name: field.metadata["setting"] for field in dataclasses.fields(owner)}


def convert_fields(settings: Any) -> None:
    """Check and convert every field of a frozen settings object, from its `__post_init__`."""
    for name, declaration in declared(settings).items():
        object.__setattr__(settings, name, declaration.convert(name, getattr(settings, name)))


def require_live_change(running: Any, changed: Any) -> None:
    """Raise `InputError` if two settings objects differ in a field that is fixed while running."""
    for name, declaration in declared(running).items():
        if not declaration.live and getattr(running, name) != getattr(changed, name):
            raise InputError(f"{name}: cannot change while the filter is configured")


def as_number(name: str, value: Any) -> float:
    """Return a finite float. Text counts where it spells one, as ROS leaves `1e-3` a string."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name}: expected a finite number, got {value!r}")
    return number
