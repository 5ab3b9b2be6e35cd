"""Units of time, and when two times count as one."""

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}

# Times whose relative difference is smaller than this differ only by rounding error.
ROUNDING = 1e-9
