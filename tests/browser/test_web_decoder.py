"""The JavaScript and WebAssembly decoder against the native one. It runs in Deno, which starts quicker than a page."""

import json
import os
import random
import runpy
import subprocess
from pathlib import Path

import deno
import pytest
from native_hashes import native_hashes

import fgs
from tests.codec.synthetic_clips import filmed, noise, write_timed, write_y4m
from tests.format.stored_videos import STORED, stored_hashes

ROOT = Path(__file__).parents[2]
DECODER = ROOT / "service/web/decoder.wasm"
KINDS = {
    "hierarchical": ((100, 70, 75), {"roi": "rect:16,16,64,48"}),
    "low-delay": ((64, 48, 70), {"structure": "low-delay", "roi": "off"}),
    "open loop": ((64, 48, 20), {"loop": "open", "preset": "slow", "roi": "off"}),
    "two slices": ((640, 432, 3), {"preset": "fast", "roi": "rect:100,100,400,400"}),
}


def web_hashes(jobs):
    script = Path(__file__).with_name("print_hashes.js")
    command = [deno.find_deno_bin(), "run", "--quiet", "--no-remote", "--allow-read", script]
    environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    done = subprocess.run(
        command, input=json.dumps(jobs, default=str), env=environment, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def encoded(carphone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")
    for kind, (shape, options) in KINDS.items():
        write_y4m(folder / "source.y4m", filmed(carphone, *shape))
        fgs.encode(folder / "source.y4m", folder / kind, threads=1, **options).close()
    write_timed(folder / "source.mkv", noise(32, 32, 6), [0, 40, 50, 200, 233, 1000])
    fgs.encode(folder / "source.mkv", folder / "uneven noise", base_qp=30, max_rate="50M", roi="off").close()
    return {kind: folder / kind for kind in (*KINDS, "uneven noise")}


@pytest.mark.parametrize("kind", [*KINDS, "uneven noise"])
def test_every_cut_decodes_as_it_does_natively(encoded, tmp_path, kind):
    with fgs.open(encoded[kind]) as video:
        rates = random.Random(0).sample(range(video.base_rate, video.rate), 6)
        cuts = {tmp_path / str(rate): video.cut(rate) for rate in ["base", *rates, video.rate]}
        for path, cut in cuts.items():
            cut.save(path)
        assert web_hashes([{"path": path} for path in cuts]) == [native_hashes(cut) for cut in cuts.values()]


def test_the_stored_files_decode_as_they_do_natively():
    paths = [path for path in stored_hashes() if path.suffix == ".mp4"]
    assert web_hashes([{"path": path} for path in paths]) == [native_hashes(fgs.open(path)) for path in paths]


@pytest.mark.filterwarnings("ignore::fgs.Notice")
@pytest.mark.parametrize("name", ["hierarchical.mp4", "hierarchical-cut.mp4"])
def test_a_damaged_tier_ends_the_enhancement_where_it_does_natively(tmp_path, name):
    whole = (STORED / name).read_bytes()
    video = fgs.open(whole)
    first = video._index.segments[0]
    places = range(first.offset + first.least_size, first.offset + first.size)
    paths = [tmp_path / str(place) for place in places[:: len(places) // 24]]
    for path in paths:
        damaged = bytearray(whole)
        damaged[int(path.name)] ^= 0x10
        path.write_bytes(damaged)
    expected = [native_hashes(fgs.open(path)) for path in paths]
    assert web_hashes([{"path": path} for path in paths]) == expected
    assert len({str(each) for each in expected}) > 1


def test_each_segment_selects_its_version_and_a_newer_one_is_refused(mixed_versions, tmp_path):
    path, version = mixed_versions
    module = tmp_path / "decoder.wasm"
    section = runpy.run_path(ROOT / "setup.py")["custom_section"](
        f"format {version.number}", version.tables.read_bytes()
    )
    module.write_bytes(DECODER.read_bytes() + section)
    found, refusal = web_hashes([{"path": path, "module": module}, {"path": path}])
    assert found == native_hashes(fgs.open(path))
    assert refusal == f"this has format version {version.number}, which this player cannot read; upgrade it"


@pytest.mark.parametrize("kind", ["hierarchical", "low-delay"])
def test_decoding_can_start_at_any_picture(encoded, kind):
    with fgs.open(encoded[kind]) as video:
        expected = native_hashes(video)
    starts = range(0, len(expected), 3)
    found = web_hashes([{"path": encoded[kind], "from": expected[start][0] + 0.01} for start in starts])
    assert found == [expected[start:] for start in starts]


def test_damage_is_refused_in_words_or_decoded_but_never_crashes(encoded, tmp_path):
    with fgs.open(encoded["open loop"]) as video:
        whole = b"".join(video.cut(video.base_rate * 3 // 2).iter_bytes())
    chance, jobs = random.Random(1), []
    for number in range(300):
        damaged = bytearray(whole)
        damaged[chance.randrange(len(whole))] ^= 1 << chance.randrange(8)
        (tmp_path / str(number)).write_bytes(damaged)
        jobs.append({"path": tmp_path / str(number), "unchecked": number % 10 > 0})
    refusals = {result for result in web_hashes(jobs) if isinstance(result, str)}
    assert {"its checksum does not match", "a picture of the base layer is damaged"} <= refusals


def test_other_files_are_named_for_what_they_are(carphone):
    assert web_hashes([{"path": carphone}, {"path": __file__}]) == [
        "this is an ordinary MP4, not an fgs file; encode it first",
        "this is not an fgs file: it is not an MP4",
    ]
