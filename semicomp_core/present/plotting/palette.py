"""One palette, after Okabe and Ito (2008), that reads on light and dark backgrounds."""

BLUE, SKY, GREEN = "#2486C4", "#56B4E9", "#009E73"
ORANGE, VERMILION, PURPLE, GREY = "#E69F00", "#D55E00", "#CC79A7", "#8A94A3"

STATE_COLOURS = {
    "event_free": SKY,
    "progressed": ORANGE,
    "dead_without_progression": PURPLE,
    "dead_after_progression": VERMILION,
}
# A transition has the colour of the state that it leads to.
TRANSITION_COLOURS = {"progression": ORANGE, "death": PURPLE, "death_after_progression": VERMILION}

_SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)


def series_style(place: int) -> tuple[str, str]:
    """The colour and dash of the line in a given place, for groups and families."""
    return _SERIES[place % len(_SERIES)], "solid" if place < len(_SERIES) else "dash"


def faded(colour: str, opacity: float) -> str:
    """A colour of the palette, see-through."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
