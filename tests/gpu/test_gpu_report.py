"""The report that someone with a GPU sends."""

import re

import pytest

from benchmarks import backends, clips


@pytest.fixture
def report(machine, carphone, tmp_path, monkeypatch, capsys):
    def run():
        backends.main([str(carphone), "--frames", "3"])
        return capsys.readouterr().out

    monkeypatch.setattr(clips, "OUTPUT", tmp_path)
    return run


def test_it_has_the_device_the_bytes_and_each_stage(report):
    text = report()
    assert "cuda:0 (Emulator)" in text
    first, second = re.findall(r"\| ([0-9a-f]{16}) \|", text)
    assert first == second
    for stage in "searching", "quantising", "coding":
        assert re.search(rf"\| {stage} \| [\d.]+ \| (?!0\.00)", text)


def test_it_fails_if_the_bytes_differ(report, machine):
    machine.before_kernel = lambda name: setattr(machine.thread, "is_wrong", name == "gather_pieces")
    machine.after_download = lambda data: data[::-1] if vars(machine.thread).pop("is_wrong", False) else data
    with pytest.raises(SystemExit, match="different bytes"):
        report()
