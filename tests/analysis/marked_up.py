"""A cohort whose every name could be taken for markup, a link, an image, a formula or code."""

from tests.support import random_frame

FILE = "=1+1 **f** <u>'\"{{7*7}}.csv"
COLUMN = "=A1 **b** <i>x</i> [a](b) :red[c] $d$ '''"
LEVELS = ("+![i](x.png) :smile: www.a.test %{x}", "</script><img src=x> a@b.test --> `c` \\")
RICH = "<r><t>raw</t></r>"  # what XlsxWriter would pass through as XML
EVENT = '@SUM(1) <a href="x">e</a> """'


def marked_up(folder):
    """The file, and the mapping that names its event."""
    frame = random_frame(1, n=300)
    arms = frame.pop("arm").map(dict(zip("AB", LEVELS, strict=True)))
    frame = frame.rename(columns={"age": RICH}).assign(**{COLUMN: arms})
    frame.to_csv(folder / FILE, index=False)
    return folder / FILE, {"progression": {"name": EVENT}}
