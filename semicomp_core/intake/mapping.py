"""The mapping: plain JSON that says how to read a file.

It is a stored format. A key is never removed or given a new meaning; a new key raises VERSION.
A mapping is saved with the lowest version that has its keys, so that older releases can read it.
"""

import json
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from ..errors import DataError
from ..templates import quoted
from ..units import DAYS_IN
from .questions import Json

VERSION = 3
ENDPOINTS = ("progression", "death")
STATUS_LISTS = ("event", "no_event", "unknown")
FINGERPRINT = "sha256:"  # how a value of those lists starts, when it only stands for a cell
RULES = {  # the default comes first
    "same_day": ("progression_first", "death_only"),
    "progression_unknown": ("exclude", "no_progression"),
    "early_end": ("extend", "censor"),
    "after_death": ("exclude", "at_end"),
}
DATE_ORDERS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
_LARGEST_FILE = 1_000_000


class _Kind(NamedTuple):
    described: str
    accepts: Callable[[Any], bool]


def _is_value(value: object) -> bool:
    return isinstance(value, str | int | float)


def _is_values(values: object) -> bool:
    return isinstance(values, list) and all(map(_is_value, values))


def _is_numbers(values: object) -> bool:
    return isinstance(values, list) and all(
        type(v) in (int, float) and abs(v) < 1e15 for v in values
    )


def _one_of(*choices: str) -> _Kind:
    return _Kind(f"one of {quoted(choices)}", lambda value: value in choices)


def _by_column(described: str, accepts: Callable[[Any], bool]) -> _Kind:
    return _Kind(described, lambda d: isinstance(d, dict) and all(map(accepts, d.values())))


_COLUMN = _Kind("the name of a column, in quotes", lambda value: isinstance(value, str))
_TEXT = _Kind("text", lambda value: isinstance(value, str))
_VALUES = _Kind('a list of values, such as [1] or ["Dead"]', _is_values)
_UNIT = _one_of(*DAYS_IN)
_ENDPOINT = {
    "name": _TEXT,
    "row": _Kind("a value of the key column", _is_value),
    "time": _COLUMN,
    "status": _COLUMN,
    "event": _VALUES,
    "no_event": _VALUES,
    "unknown": _VALUES,
    "unit": _UNIT,
    "since": _COLUMN,
    "blank_since": _one_of("start", "exact"),
}
_SCHEMA: dict[str, Any] = {
    "version": _Kind("a whole number from 1", lambda value: type(value) is int and value >= 1),
    "sheet": _TEXT,
    "encoding": _TEXT,
    "decimal": _one_of(".", ","),
    "date_order": _one_of(*DATE_ORDERS),
    "id": _COLUMN,
    "long": {"id": _COLUMN, "key": _COLUMN},
    "scale": _one_of("age"),
    "origin": _COLUMN,
    "last_contact": _COLUMN,
    "entry": _COLUMN,
    "progression": _ENDPOINT,
    "death": _ENDPOINT,
    "align_times": _Kind("true or false", lambda value: isinstance(value, bool)),
    "missing_times": _Kind("a list of numbers, such as [999]", _is_numbers),
    "rules": {rule: _one_of(*choices) for rule, choices in RULES.items()},
    "duplicates": _one_of("keep", "first"),
    "subgroup": _by_column('columns with lists of values, such as {"sex": ["F"]}', _is_values),
    "categories": _Kind("a list of columns", _is_values),
    "reference": _by_column('columns with a level each, such as {"arm": "Placebo"}', _is_value),
    "display_unit": _UNIT,
}


def checked_mapping(mapping: object) -> Json:
    """A private copy of a mapping, as plain JSON. A null says "there is none: do not infer it"."""
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise DataError(
            f"A mapping is a dict (a JSON object), not a {type(mapping).__name__}. "
            'For example: {"rules": {"same_day": "death_only"}}.'
        )
    try:
        copy: Json = json.loads(json.dumps(mapping, allow_nan=False, default=_plain))
        json.dumps(copy, ensure_ascii=False).encode()
    except (TypeError, ValueError, RecursionError):
        raise DataError("A mapping may hold only text, finite numbers, lists and dicts.") from None
    version = copy.get("version")
    if type(version) is int and version > VERSION:
        raise DataError(
            f"This mapping has format version {version}, and this Semicomp reads up to version "
            f"{VERSION}. Update Semicomp."
        )
    _check(copy, _SCHEMA, "the mapping")
    return copy


def version_of(mapping: Json) -> int:
    """The first version of the format that has all of a mapping's keys and kinds of value."""
    specs = [mapping.get(endpoint) or {} for endpoint in ENDPOINTS]
    if any(
        is_fingerprint(v) for spec in specs for key in STATUS_LISTS for v in spec.get(key) or ()
    ):
        return 3
    return 2 if "scale" in mapping or any("blank_since" in spec for spec in specs) else 1


def is_fingerprint(value: object) -> bool:
    """Whether a listed value stands for a cell without spelling it out."""
    return isinstance(value, str) and value.startswith(FINGERPRINT)


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError


def _check(part: Json, schema: dict[str, Any], place: str) -> None:
    for key, value in part.items():
        if key not in schema:
            near = get_close_matches(key, schema, 1)
            hint = f"Did you mean '{near[0]}'?" if near else f"Use {quoted(schema, len(schema))}."
            raise DataError(f"{quoted([key])} is not a key of {place}. {hint}")
        kind = schema[key]
        if value is None:
            continue
        if isinstance(kind, dict):
            if not isinstance(value, dict):
                raise DataError(f"In {place}, '{key}' must be a dict with {quoted(kind, 9)}.")
            _check(value, kind, f"'{key}' in the mapping")
        elif not kind.accepts(value):
            raise DataError(f"'{key}' of {place} must be {kind.described}, not {quoted([value])}.")


def parse_mapping(content: bytes) -> Json:
    """A mapping from the bytes of a saved file."""
    remedy = "Use the JSON file that the Data page or `semicomp check --save` wrote."
    if len(content) > _LARGEST_FILE:
        raise DataError(f"This file is too large to be a mapping. {remedy}")
    try:
        mapping = json.loads(content)
    except json.JSONDecodeError as error:
        raise DataError(
            f"The mapping is not valid JSON (line {error.lineno}: {error.msg}). {remedy}"
        ) from None
    except (ValueError, RecursionError):
        raise DataError(f"The mapping is not a JSON text file. {remedy}") from None
    return checked_mapping(mapping)


def mapping_text(mapping: Json) -> str:
    """A mapping as it is saved."""
    return json.dumps(mapping, indent=2, ensure_ascii=False) + "\n"


def amended(mapping: Json, change: Json) -> Json:
    """A new mapping with a change, such as the answer to a question, laid over it."""
    result = dict(mapping)
    for key, value in change.items():
        nested = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = amended(result[key], value) if nested else value
    return result


def in_order(mapping: Json, schema: dict[str, Any] = _SCHEMA) -> Json:
    """The same mapping with its keys in the documented order."""
    return {
        key: in_order(mapping[key], kind)
        if isinstance(kind, dict) and mapping[key]
        else mapping[key]
        for key, kind in schema.items()
        if key in mapping
    }
