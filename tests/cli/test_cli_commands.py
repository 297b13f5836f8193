import inspect
import json
from pathlib import Path

import av
import numpy as np
import pytest

import fgs
from fgs.cli.arguments import REGION_HELP
from fgs.cli.sources import encode
from fgs.roi import METHODS


def test_encode_writes_what_the_library_does(run, carphone, encoded_clip):
    options = "--frames", 20, "--min-rate", "100k", "--max-rate", "600k", "--roi", "off", "--threads", 1
    assert run("encode", carphone, "-o", "out.mp4", *options) == (0, "", "")
    assert Path("out.mp4").read_bytes() == encoded_clip.read_bytes()


def test_encode_passes_on_the_papers_settings(run, carphone):
    options = {"frames": 4, "structure": "low-delay", "base_qp": 35, "loop": "single", "expect_rate": "220k"}
    options |= {"roi": "threshold", "shift": 3, "preset": "fast", "backend": "cpu", "threads": 1}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert run("encode", carphone, "-o", "out.mp4", *flags)[0] == 0
    fgs.encode(carphone, "expected.mp4", **options).close()
    assert Path("out.mp4").read_bytes() == Path("expected.mp4").read_bytes()


def test_encode_has_every_option_of_the_library_and_shows_its_defaults():
    library = inspect.signature(fgs.encode).parameters
    options = {option.name: option for option in encode.params}
    assert options.keys() == library.keys() - {"progress"}
    for name, option in options.items():
        assert option.to_info_dict()["default"] is None
        if isinstance(library[name].default, str):
            assert option.help.endswith(f"[default: {library[name].default}]")


def test_the_help_names_every_region_method():
    assert set(METHODS) <= set(REGION_HELP.replace(",", " ").replace(";", " ").split())


@pytest.mark.parametrize(("rate", "mode"), [("250k", "average"), ("0.25M", "constant"), ("base", "average")])
def test_cut_writes_what_the_library_does(run, encoded_clip, rate, mode):
    assert run("cut", encoded_clip, "--rate", rate, "--mode", mode, "-o", "cut.mp4") == (0, "", "")
    assert Path("cut.mp4").read_bytes() == b"".join(fgs.open(encoded_clip).cut(rate, mode).iter_bytes())


def test_info(run, encoded_clip):
    assert json.loads(run("info", encoded_clip, "--json")[1]) == fgs.open(encoded_clip).info()
    text = run("info", encoded_clip)[1]
    assert "176x144 at 29.97" in text
    assert "20 frames" in text


@pytest.mark.parametrize("name", ["out.y4m", "out.MP4"])
def test_decode_chooses_the_form_by_the_suffix(run, encoded_clip, name):
    assert run("decode", encoded_clip, "-o", name, "--threads", 1) == (0, "", "")
    with av.open(name) as container:
        assert container.streams.video[0].codec_context.name == ("rawvideo" if "y4m" in name else "h264")
        assert len(list(container.decode(video=0))) == 20


def test_roi_writes_a_map_that_encode_takes(run, carphone):
    assert run("roi", carphone, "--method", "threshold", "--frames", 3, "-o", "map.npy") == (0, "", "")
    selection = np.load("map.npy")
    assert selection.shape == (3, 9, 11)
    assert 0 < np.count_nonzero(selection) < selection.size
    for roi, output in ("map.npy", "a.mp4"), ("threshold", "b.mp4"):
        assert run("encode", carphone, "--frames", 3, "--roi", roi, "--threads", 1, "-o", output)[0] == 0
    assert Path("a.mp4").read_bytes() == Path("b.mp4").read_bytes()


@pytest.mark.parametrize(("name", "codec"), [("sheet.png", "png"), ("outlined.mp4", "h264")])
def test_roi_draws(run, carphone, name, codec):
    assert run("roi", carphone, "--method", "threshold", "--frames", 3, "-o", name)[0] == 0
    with av.open(name) as container:
        assert container.streams.video[0].codec_context.name == codec


@pytest.mark.parametrize("command", ["encode", "cut", "decode", "info", "roi"])
def test_help(run, command):
    status, text, _ = run(command, "--help")
    assert status == 0
    assert f"fgs {command}" in text
    assert command in run()[1]


def test_version(run):
    status, text, _ = run("--version")
    assert status == 0
    assert text.startswith("fgs ")
