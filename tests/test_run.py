import pytest

import run


def test_a_set_up_step_runs_again_only_when_its_input_changes(tmp_path, monkeypatch):
    calls, pins = [], tmp_path / "pins.txt"
    monkeypatch.setattr(run, "VENV", tmp_path)
    monkeypatch.setattr(run.subprocess, "call", lambda command, cwd: calls.append(command) or 0)
    for content in ("a==1", "a==1", "a==2"):
        pins.write_text(content)
        run.step("libraries", "Installing", [pins], "-m", "pip")
    assert len(calls) == 2


def test_a_failed_step_is_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "VENV", tmp_path)
    monkeypatch.setattr(run.subprocess, "call", lambda command, cwd: 1)
    for _ in range(2):
        with pytest.raises(SystemExit, match="Installing failed"):
            run.step("libraries", "Installing", [], "-m", "pip")
