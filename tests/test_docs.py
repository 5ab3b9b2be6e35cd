import re

import pytest

from tests.support import ROOT

DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(doc):
    return re.findall(r"(?s)```python\n(.*?)```", doc.read_text(encoding="utf-8"))


@pytest.mark.parametrize("doc", list(filter(examples, DOCS)), ids=lambda doc: doc.name)
def test_the_python_examples_run(doc, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for example in examples(doc):
        exec(example, names)
    assert "sc" in names


@pytest.mark.parametrize("doc", DOCS, ids=lambda doc: doc.name)
def test_links_lead_somewhere(doc):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", doc.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = doc.parent / path if path else doc
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
