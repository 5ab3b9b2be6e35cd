import ast
import json
import pickle
from dataclasses import asdict, replace

import pytest

import semicomp_core as sc
from semicomp_core.templates import Count, Heading, Template, quotation
from tests.support import ROOT, random_frame

TEXT = "{column} holds {cells} for {patients}. Use fewer {covariates}."
FOUND = sc.Finding(
    "odd",
    "note",
    Template(TEXT, column=Heading("a{b}", "x"), cells=quotation(["it's {0}"]), patients=Count(2)),
    (3, 4),
)


def test_each_surface_words_the_parts_for_itself():
    assert FOUND.message == "'a{b}=x' holds 'it's {0}' for 2 patients. Use fewer covariates."
    shown = FOUND.about("Group A").adding("More.").labelled({"a{b}": "Arm"})
    assert shown.message == (
        "Group A: “Arm: x” holds 'it's {0}' for 2 patients. Use fewer risk factors. More."
    )
    assert shown.rows == (3, 4) and shown.shareable().rows == ()
    assert shown.shareable().message == shown.message.replace("'it's {0}'", "[withheld]")


def test_a_finding_is_still_four_plain_fields():
    plain = sc.Finding("odd", "note", FOUND.message, (3, 4))
    assert plain == FOUND and hash(plain) == hash(FOUND) and type(FOUND.message) is str
    assert list(json.loads(json.dumps(asdict(FOUND)))) == ["code", "severity", "message", "rows"]
    assert plain.labelled({}).message == plain.shareable().message == FOUND.message


def test_a_copy_keeps_its_parts_unless_it_has_another_message():
    for copy in (replace(FOUND, rows=()), pickle.loads(pickle.dumps(FOUND))):
        assert "[withheld]" in copy.shareable().message
    assert replace(FOUND, message="Other {x}.").shareable().message == "Other {x}."


def test_a_template_cannot_become_a_finished_sentence_by_accident():
    with pytest.raises(TypeError):
        f"{FOUND.template}"


def test_braces_in_a_users_words_are_text():
    frame = random_frame(0).rename(columns={"age": "{patients}"}).astype({"{patients}": object})
    frame.loc[0, "{patients}"] = "{kind}"
    frame.loc[1, ["time1", "event1", "time2", "event2"]] = 5, 1, 5, 1
    said = [f.message for f in sc.load(frame, {"progression": {"name": "{death}"}}).findings]
    assert said[0].startswith(
        "'{patients}' holds something that is not a number for 1 patient: '{k"
    )
    assert said[1].startswith("The file has {death} and death at one time for 1 patient.")


def test_the_text_of_every_template_is_a_literal():
    """A user's words in an f-string would be taken for slots, and could not be withheld."""
    faults = []
    for path in (ROOT / "semicomp_core").rglob("*.py"):
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(function, ast.FunctionDef) and path.name != "templates.py":
                faults += [f"{path.name}:{line}" for line in formatted_texts(function)]
    assert faults == []


def formatted_texts(function):
    assigned = [node for node in ast.walk(function) if isinstance(node, ast.Assign)]
    for call in (node for node in ast.walk(function) if isinstance(node, ast.Call)):
        name = ast.unparse(call.func).rpartition("ledger.")[2]
        for text in call.args if name in ("Template", "say", "report") else ():
            earlier = [
                own.value
                for own in sorted(assigned, key=lambda own: own.lineno)
                if own.lineno < call.lineno and ast.unparse(own.targets[0]) == ast.unparse(text)
            ]
            value = earlier[-1] if earlier else text
            if isinstance(value, ast.JoinedStr) or "quoted(" in ast.unparse(value):
                yield call.lineno
