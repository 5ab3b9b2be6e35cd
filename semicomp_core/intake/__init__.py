"""Bytes -> table -> mapping -> checked cohort."""

from typing import Any

import numpy as np
import pandas as pd

from ..categories import as_category
from ..cohort import Cohort, Names
from ..errors import DataError
from .ledger import Ledger
from .mapping import checked_mapping
from .precision import recording_step
from .rules import Recorded, apply_rules, leave_out_unusable

__all__ = ["load"]


def load(source: Any, mapping: Any = None) -> Cohort:
    """Read a CSV file or a DataFrame with the columns time1, event1, time2 and event2."""
    plan = checked_mapping(mapping)
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    own = ["time1", "event1", "time2", "event2"]
    if not set(own) <= set(frame):
        raise DataError("The data need the columns time1, event1, time2 and event2.")
    extra = {"entry": frame["entry"].to_numpy(float)} if "entry" in frame else {}
    time1, event1, time2, event2 = (frame[name].to_numpy(float) for name in own)
    seen = Recorded(time1, event1, time2, event2, extra, recording_step(time1, time2))
    ledger = Ledger(np.arange(len(frame)) + (1 if frame is source else 2))
    names = Names(unit=(plan.get("death") or {}).get("unit"))
    leave_out_unusable(seen, names, ledger)
    plan["rules"] = apply_rules(seen, plan.get("rules") or {}, names, ledger)
    columns = dict(
        zip(own, (seen.time1, seen.progressed * 1, seen.time2, seen.died * 1), strict=True)
    )
    others = frame.drop(columns=[*own, *extra]).reset_index(drop=True)
    text = others.select_dtypes(exclude="number").columns
    others = others.assign(**{name: as_category(others[name]) for name in text})
    result = pd.DataFrame(columns | seen.extra).join(others)[ledger.kept].reset_index(drop=True)
    findings, exclusions = tuple(ledger.findings), tuple(ledger.exclusions)
    return Cohort(result, findings, plan, names, exclusions, ledger.rows[ledger.kept])
