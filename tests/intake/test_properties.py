"""Any ordinary form gives the same cohort, and any damage gives a cohort or a DataError."""

import io
import random

import numpy as np
import pytest

from semicomp_core import DataError
from semicomp_core.intake import load
from tests.intake.forms import COHORT, CONTAINERS, written
from tests.intake.helpers import OUTCOMES, assert_sound


def check_same_cohort(content):
    cohort = load(io.BytesIO(content))
    assert [f.message for f in cohort.findings if f.severity == "warning"] == []
    frame = cohort.in_unit("days").frame.rename(columns=str.lower)
    np.testing.assert_allclose(frame[OUTCOMES], COHORT[OUTCOMES], rtol=1e-12)
    np.testing.assert_array_equal(frame.age, COHORT.age)
    assert frame.arm.tolist() == COHORT.arm.tolist()


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 10])):
        at, size = rng.randrange(len(content) or 1), rng.choice([1, 1, 4, 100])
        content[at : at + size] = rng.choice(
            [b"", rng.randbytes(size), bytes(size), b"\xff" * size, b'"', b"\n", b",", b"-", b"e9"]
        )
    return bytes(content[: rng.randrange(len(content) or 1)] if rng.random() < 0.2 else content)


def check_damage(content):
    try:
        assert_sound(load(io.BytesIO(content)))
    except DataError as error:
        assert len(str(error)) > 20


@pytest.mark.parametrize("seed", range(100))
def test_every_form_reads_back_as_the_same_cohort(seed, tmp_path):
    check_same_cohort(written(seed, tmp_path))


@pytest.mark.parametrize("container", sorted(set(CONTAINERS)))
def test_damage_gives_a_cohort_or_a_data_error(container, tmp_path):
    for seed in range(150 if container == "text" else 8):
        check_damage(damaged(written(seed, tmp_path, container), random.Random(seed)))
