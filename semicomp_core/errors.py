"""The one error that bad data or an impossible request raises."""

from collections.abc import Iterable


class DataError(ValueError):
    """The data or the request cannot be analysed. The message names the cause and the remedy."""


def check_choice(name: str, value: object, choices: Iterable[str | None]) -> None:
    """Refuse a `value` of the option `name` that is not one of `choices`."""
    allowed = list(choices)
    if not (value is None or isinstance(value, str)) or value not in allowed:
        listed = ", ".join(repr(choice) for choice in allowed)
        raise DataError(f"{value!r} is not a known {name}. Choose one of {listed}.")
