"""Write kidney.csv, a SIMULATED dialysis registry. No row is a real patient.

Its size, cities, share of men and of the two oldest age groups, and its log hazard ratios follow
Patiño and colleagues (2019), section 4 and Tables 6 and 7. The other shares, the baseline hazards,
the follow-up and the frailty variance are our own choices.
"""

from pathlib import Path

import numpy as np
import pandas as pd

PATIENTS = 1253
FRAILTY_VARIANCE = 0.5
DAILY_HAZARDS = np.array([6.0e-4, 3.0e-4, 3.0e-4])

# Each level: its patients, then its log hazard ratios for progression, death, and death after it.
FACTORS = {
    "Treatment": {
        "Haemodialysis": (915, 0.439, -0.354, 0.017),
        "Peritoneal dialysis": (338, 0, 0, 0),
    },
    "Age group": {
        "18 to 30": (143, 0, 0, 0),
        "31 to 50": (301, 0.074, -0.108, -0.161),
        "51 to 65": (426, 0.045, 0.541, 0.335),
        "66 and over": (383, -0.508, 0.998, 0.833),
    },
    "Sex": {"Female": (486, 0, 0, 0), "Male": (767, 0.019, -0.162, -0.154)},
    "City": {
        "Manizales": (280, 0, 0, 0),
        "Montería": (370, -0.466, 0.263, 0.755),
        "Rionegro": (131, 0.471, 0.259, 0.917),
        "Sincelejo": (334, -0.338, 0.782, 1.549),
        "Tunja": (138, 0.197, 0.633, 0.538),
    },
}


def kidney_registry(seed: int = 2019) -> pd.DataFrame:
    """Draw the patients from a gamma-frailty illness-death model with constant hazards."""
    rng = np.random.default_rng(seed)
    frailty = rng.gamma(1 / FRAILTY_VARIANCE, FRAILTY_VARIANCE, PATIENTS)
    hazards = np.outer(frailty, DAILY_HAZARDS)
    columns = {}
    for name, levels in FACTORS.items():
        table = np.array(list(levels.values()))
        level = rng.permutation(np.repeat(np.arange(len(levels)), table[:, 0].astype(int)))
        columns[name] = np.array(list(levels))[level]
        hazards *= np.exp(table[level, 1:])

    progression, death, sojourn = np.ceil(rng.exponential(1 / hazards)).T
    last_contact = rng.integers(180, 800, PATIENTS)
    progressed = (progression < death) & (progression <= last_contact)
    death = np.where(progression < death, progression + sojourn, death)
    end = np.minimum(death, last_contact)
    outcomes = {
        "Days to progression": np.where(progressed, progression, end).astype(int),
        "Progressed": np.where(progressed, "Yes", "No"),
        "Days to death": end.astype(int),
        "Died": np.where(death <= last_contact, "Yes", "No"),
    }
    return pd.DataFrame(outcomes | columns)


if __name__ == "__main__":
    kidney_registry().to_csv(Path(__file__).with_name("kidney.csv"), index=False)
