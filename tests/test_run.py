import re

import pytest

import run


def test_a_set_up_step_runs_again_only_when_its_input_changes(tmp_path, monkeypatch):
    calls, pins = [], tmp_path / "pins.txt"
    monkeypatch.setattr(run.subprocess, "call", lambda command, cwd: calls.append(command) or 0)
    for content in ("a==1", "a==1", "a==2"):
        pins.write_text(content)
        run.step(tmp_path, "libraries", "Installing", [pins], "-m", "pip")
    assert len(calls) == 2


def test_a_failed_step_is_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(run.subprocess, "call", lambda command, cwd: 1)
    for _ in range(2):
        with pytest.raises(SystemExit, match="Installing failed"):
            run.step(tmp_path, "libraries", "Installing", [], "-m", "pip")


def test_an_intel_mac_is_told_before_anything_is_installed(monkeypatch):
    monkeypatch.setattr(run.sys, "platform", "darwin")
    monkeypatch.setattr(run, "set_up", lambda testing: pytest.fail("it began to install"))
    monkeypatch.setattr(run.platform, "machine", lambda: "arm64")
    assert run.unsupported() is None
    monkeypatch.setattr(run.platform, "machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match="no longer built for Intel Macs"):
        run.main()


def test_every_requirement_has_a_lower_bound_to_try():
    pins = run.lowest_pins()
    assert len(pins) > 10 and all(re.fullmatch(r"[\w\[\]-]+==[\d.]+", pin) for pin in pins)
