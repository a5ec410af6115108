"""Python's values as the JSON of a spec's keys. What they mean is for the engine to check."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from hdlp._errors import refusal

# A name, a number, a list, a dict, a range, or an array of NumPy, pandas or polars.
Value: TypeAlias = str | float | os.PathLike[str] | Mapping[Any, Any] | Iterable[Any] | None

_MOST_DEPTH = 50
_MOST_ITEMS = 1_000_000


def to_json(keywords: Mapping[str, Value]) -> str:
    return json.dumps({name: _plain(value, name, 0) for name, value in keywords.items()})


def _plain(value: object, keyword: str, depth: int) -> object:
    if depth > _MOST_DEPTH:
        raise refusal(
            "the value is nested too deeply", keyword, "check that it does not hold itself"
        )
    if isinstance(value, float) and not math.isfinite(value):
        raise refusal(f"`{value}` is not a finite number", keyword, "give one that is")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(own, keyword, depth + 1) for key, own in value.items()}
    if isinstance(value, set | frozenset):
        raise refusal("a set has no order", keyword, "give a list, such as `sorted(names)`")

    # The scalars and arrays of NumPy, pandas and polars.
    for method in ("tolist", "to_list"):
        if hasattr(value, method):
            return _plain(getattr(value, method)(), keyword, depth + 1)
    if (
        isinstance(value, Iterable)
        and not isinstance(value, bytes)
        and not hasattr(value, "columns")
    ):
        return _items(value, keyword, depth)
    raise refusal(
        f"a value of the type `{type(value).__name__}` has no meaning here",
        keyword,
        "give text, a number, a list, a dict or a range; columns go by their names",
    )


def _items(values: Iterable[object], keyword: str, depth: int) -> list[object]:
    items: list[object] = []
    for item in values:
        if len(items) == _MOST_ITEMS:
            raise refusal(f"the list has over {_MOST_ITEMS} items", keyword, "give a shorter one")
        # As in `horizons=[range(5), 8]`. A spec's range includes its end.
        if isinstance(item, range) and item.step == 1 and item:
            items.append(f"{item[0]}..{item[-1]}")
        else:
            items.append(_plain(item, keyword, depth + 1))
    return items
