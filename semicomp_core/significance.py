"""The result of a statistical test."""

from dataclasses import dataclass

from scipy.special import chdtrc


@dataclass(frozen=True)
class Significance:
    """A test statistic and its p-value. `df` is None unless the statistic is chi-square."""

    statistic: float
    p: float
    df: int | None = None


def chi_square(statistic: float, df: int) -> Significance:
    """Refer a statistic to the chi-square distribution."""
    return Significance(float(statistic), float(chdtrc(df, max(statistic, 0.0))), df)
