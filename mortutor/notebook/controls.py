"""The controls of an explorer."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..display import format_number
from ..errors import InvalidArgumentError

PLAY_INTERVAL = 500  # milliseconds for one step


@dataclass(frozen=True)
class Control:
    """One argument of a view, and the values that it can take."""

    name: str
    values: tuple[Any, ...]
    start: int
    plays: bool

    @property
    def title(self) -> str:
        """The name as the reader sees it."""
        return self.name.replace("_", " ")

    @property
    def is_choice(self) -> bool:
        """Words are chosen from a list; numbers get a slider."""
        return all(isinstance(value, str | bool) for value in self.values)

    @property
    def labels(self) -> list[str]:
        """The values as the reader sees them."""
        return [_label(value) for value in self.values]


def make_controls(
    ranges: Mapping[str, Iterable[Any]], start: Mapping[str, Any], play: str | None
) -> list[Control]:
    """Check what was given to `explore`."""
    if not ranges:
        raise InvalidArgumentError("An explorer needs a control, such as order=range(1, 11).")
    for name in [*start, *([play] if play else [])]:
        if name not in ranges:
            raise InvalidArgumentError(f"{name!r} is no control; expected one of {list(ranges)}.")
    controls = []
    for name, given in ranges.items():
        values = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else ()
        if not values:
            raise InvalidArgumentError(f"{name} is {given!r}; expected a range or list of values.")
        first = start.get(name, values[0])
        matches = [k for k, value in enumerate(values) if _label(value) == _label(first)]
        if not matches:
            raise InvalidArgumentError(f"{name} is to start at {first!r}, not one of its values.")
        exact = [k for k in matches if values[k] == first]
        controls.append(Control(name, values, (exact or matches)[0], name == play))
    return controls


def _label(value: Any) -> str:
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Integral):
        return format_number(complex(value), 4)
    return str(value)
