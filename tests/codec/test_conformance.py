"""Every base layer keeps to the DPB that it declares, and declares the lowest H.264 level that it fits."""

import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from file_anatomy import bytes_of
from h264_model import TABLE, Coded, Stream, run_dpb
from libavcodec_player import play
from picture_comparison import differing
from synthetic_clips import flat, noise, panning, write_y4m

import fgs
from fgs.encoder.gop import coding_order, gop_length, stream_parameters
from fgs.encoder.headers import HeaderWriter
from fgs.options.encoding import check_options
from fgs.streaming.live.packet import PacketParts
from fgs.video_format import VideoFormat

PRESETS = ["fast", "medium", "slow"]


@pytest.fixture
def saved(tmp_path):
    def saved(video):
        (tmp_path / "video.mp4").write_bytes(bytes_of(video))
        return tmp_path / "video.mp4"

    return saved


@pytest.fixture
def conforming(saved):
    def conforming(video):
        stream = Stream(saved(video))
        assert len(stream.pictures) == video.frame_count
        assert stream.faults() == set()
        assert stream.level_idc == stream.lowest_level_idc()
        return stream

    return conforming


def live_stream(path, pictures, **options):
    encoder = fgs.LiveEncoder(**{"frame_rate": 30, "roi": "off", "preset": "fast"} | options)
    parts = [PacketParts.parse(encoder.encode(fgs.Frame(*planes)).data) for planes in pictures]
    nals = [nal for each in parts for nal in (each.sequence_set, each.picture_set, each.nal) if nal]
    path.write_bytes(b"".join(b"\0\0\1" + nal for nal in nals))
    return Stream(path)


def shots(lengths):
    """Small, with a scene cut between each two."""
    return [picture for seed, count in enumerate(lengths) for picture in panning(32, 32, count, (0.5, 0), seed=seed)]


def test_the_model_passes_x264_and_notices_what_is_too_small(tmp_path):
    source = write_y4m(tmp_path / "source.y4m", panning(176, 144, 20))
    x264 = ["-c:v", "libx264", "-x264-params", "b-adapt=0:qp=12:ref=3"]
    subprocess.run(["ffmpeg", "-v", "error", "-i", source, *x264, tmp_path / "x264.mp4"], check=True)
    stream = Stream(tmp_path / "x264.mp4")
    assert stream.dpb_faults() == stream.level_faults(30) == set()
    assert stream.dpb_faults(max_dec_frame_buffering=2) & {"overflow", "output order"}
    assert stream.dpb_faults(max_num_reorder_frames=1) == {"max_num_reorder_frames"}
    assert stream.level_faults(10) >= {"MaxMBPS", "MaxBR", "MaxCPB"}


@pytest.mark.parametrize(("preset", "dpb_frames"), [*product(PRESETS, [4, 5, 6]), ("slow", 2), ("medium", 3)])
def test_every_preset_in_every_dpb(encode, conforming, monkeypatch, preset, dpb_frames):
    """With whole and short GOPs, and scene cuts. Large pictures would be slow, so the level's DPB is made small."""
    monkeypatch.setattr("fgs.format.h264.level_limits.LevelLimits.dpb_frames", lambda *_: dpb_frames)
    video = encode(shots([64, 11, 22]), base_qp=30, preset=preset)
    assert len(video.info()["segments"]) == 3
    stream = conforming(video)
    assert stream.sps["max_dec_frame_buffering"] == dpb_frames
    assert stream.dpb_faults(max_dec_frame_buffering=dpb_frames - 1) & {"overflow", "output order"}
    playback = play(bytes_of(video))
    assert playback.complaints == differing(playback.pictures, video.cut("base").frames(1)) == []


@pytest.mark.parametrize("preset", PRESETS)
def test_every_length_of_a_last_gop(preset):
    """Headers alone, which is all that the DPB sees."""
    plan = SimpleNamespace(qp=30, deblock_offsets=(0, 0))
    usual = stream_parameters(VideoFormat(16, 16, Fraction(30)), check_options(preset=preset))
    for frames, last in product(range(2, 7), range(1, 64)):
        stream = replace(usual, max_references=frames)
        places = coding_order((*range(0, last, gop_length(frames)), last), stream.list_length, frames)
        writer, pictures = HeaderWriter(stream, 0), []
        for turn, place in enumerate(places):
            needed_later = {used for later in places[turn + 1 :] for used in later.past + later.future}
            header = writer.header_for(place, plan, needed_later)
            syntax = {
                "nal_unit_type": [1 if turn else 5],
                "nal_ref_idc": [header.ref_idc],
                "frame_num": [header.frame_num],
                "pic_order_cnt_lsb": [header.poc_lsb],
                "adaptive_ref_pic_marking_mode_flag": [bool(header.forgotten)],
                "memory_management_control_operation": [1, 0],
                "difference_of_pic_nums_minus1": [age - 1 for age in header.forgotten],
            }
            pictures.append(Coded(0, syntax))
        sps = {
            "pic_order_cnt_type": 0,
            "log2_max_pic_order_cnt_lsb_minus4": stream.poc_bits - 4,
            "log2_max_frame_num_minus4": stream.frame_num_bits - 4,
            "max_num_ref_frames": frames,
            "max_dec_frame_buffering": frames,
            "max_num_reorder_frames": frames - 1,
        }
        assert list(run_dpb(sps, pictures)) == [], (frames, last)


@pytest.mark.parametrize("preset", PRESETS)
def test_low_delay_and_live(encode, conforming, tmp_path, preset):
    source = shots([40, 9])
    assert conforming(encode(source, structure="low-delay", preset=preset)).sps["max_num_reorder_frames"] == 0
    stream = live_stream(tmp_path / "live.h264", source, min_rate="30k", max_rate="60k", idr_interval=21, preset=preset)
    assert (stream.faults(), stream.level_idc) == (set(), 10)


def test_a_live_picture_that_is_too_large_for_the_level_is_coded_again(tmp_path):
    source = flat(176, 144, 20) + noise(176, 144, 3)
    stream = live_stream(tmp_path / "live.h264", source, min_rate="230k", max_rate="300k")
    assert stream.level_idc == 11
    assert stream.faults() <= {"MaxBR"}  # a burst that the CPB holds


@pytest.mark.parametrize(
    ("size", "frame_rate", "level", "level_idc", "dpb_frames"),
    [
        ((176, 144), 30, None, 11, 6),
        ((352, 288), 30, None, 13, 6),
        ((640, 360), 30, None, 30, 6),
        ((720, 576), 25, None, 30, 5),
        ((1280, 720), 30, None, 31, 5),
        ((1280, 720), 60, None, 32, 5),
        ((1920, 1080), 30, None, 40, 4),
        ((1080, 1920), 60, "4.2", 42, 4),
        ((2560, 1440), 30, None, 50, 6),
        ((3840, 2160), 30, None, 51, 5),
        ((3840, 2160), 60, None, 52, 5),
        ((1280, 720), 30, 4.1, 40, 6),
        ((1920, 1080), 30, "4.1", 40, 4),
        ((1920, 1080), 30, 51, 50, 6),
        ((352, 288), 7.5, "1.1", 11, 2),
    ],
    ids=str,
)
def test_usual_sizes_get_the_usual_levels(size, frame_rate, level, level_idc, dpb_frames):
    stream = stream_parameters(VideoFormat(*size, Fraction(frame_rate)), check_options(level=level))
    assert (stream.level_idc, stream.max_references) == (level_idc, dpb_frames)


def test_a_real_720p_file_is_level_3_1(encode, conforming):
    assert conforming(encode(flat(1280, 720, 2), preset="fast")).level_idc == 31


@pytest.mark.parametrize("structure", ["hierarchical", "low-delay"])
def test_a_level_shortens_the_gop(encode, conforming, structure):
    video = encode(flat(352, 288, 10, range(60, 70)), Fraction(7), level="1.1", preset="slow", structure=structure)
    stream = conforming(video)
    assert (stream.level_idc, stream.sps["max_dec_frame_buffering"]) == (11, 2)


@pytest.mark.parametrize(
    ("source", "frame_rate", "limit"),
    [
        (lambda: noise(32, 32, 40), 30, "MaxBR"),
        (lambda: noise(176, 144, 1), 1, "MinCR"),
        (lambda: flat(96, 96, 1) + noise(96, 96, 3) + noise(96, 96, 1, seed=1) * 28, 5, "MaxCPB"),
    ],
    ids=["rate", "picture", "burst"],
)
def test_the_bits_of_the_base_layer_raise_the_level(encode, conforming, source, frame_rate, limit):
    stream = conforming(encode(source(), Fraction(frame_rate), base_qp=12, preset="fast", structure="low-delay"))
    assert limit in stream.level_faults(max(each for each in TABLE if each < stream.level_idc))


@pytest.mark.parametrize("rates", [{}, {"min_rate": "300k", "max_rate": "600k"}], ids=str)
def test_a_level_holds_the_base_layer_to_its_bit_rate(encode, conforming, rates):
    source = flat(64, 48, 20) + panning(64, 48, 30, grain=20)
    assert encode(source[20:], preset="fast", **rates).base_rate > 100_000
    assert conforming(encode(source, preset="fast", level=1, **rates)).level_idc == 10


def test_vertical_vectors_keep_to_the_level(encode, conforming):
    """A smooth ramp leads the search as far as it may go."""
    ramp = np.arange(320)[:, None].repeat(32, 1) // 2
    source = [[(ramp + lift).astype(np.uint8), *flat(32, 320, 1)[0][1:]] for lift in (0, 45, 90)]
    slow, quick = (conforming(encode(source, Fraction(rate), base_qp=20, structure="low-delay")) for rate in (10, 60))
    assert (slow.level_idc, quick.level_idc) == (10, 11)
    assert slow.tallest_vector < 64 < quick.tallest_vector


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (flat(16, 16, 1), {"level": "3.3"}, "level must be one of 1.0, 1.1"),
        (flat(16, 16, 1), {"level": True}, "level must be one of"),
        (flat(352, 288, 1), {"level": 1}, "as large as 352×288; give a smaller size or level 1.3"),
        (flat(512, 16, 1), {"level": 1}, "as large as 512×16"),
        (flat(352, 288, 1), {"level": 1.2}, "allows 15.15 frames a second at 352×288, not 30"),
        (noise(32, 32, 30), {"level": 1, "base_qp": 10}, "level 1.0 allows 80k, but the base layer needs .* at QP 10"),
        (noise(176, 144, 1), {"level": 1.3, "base_qp": 14}, "more bytes than level 1.3 allows; give level"),
    ],
    ids=["unknown", "no number", "area", "side", "frame rate", "bit rate", "picture"],
)
def test_what_cannot_fit_is_named(encode, source, options, message):
    with pytest.raises(fgs.OptionError, match=message):
        encode(source, preset="fast", **options)


def test_the_live_encoder_names_what_cannot_fit():
    with pytest.raises(fgs.OptionError, match="allows 80k, less than the minimum rate 100k"):
        fgs.LiveEncoder(frame_rate=30, min_rate="100k", max_rate="200k", level=1)
    with pytest.raises(fgs.OptionError, match="frames a second"):
        fgs.LiveEncoder(frame_rate=30, min_rate="50k", max_rate="99k", level=1).encode(fgs.Frame(*flat(176, 144, 1)[0]))


def through_openh264(path):
    if not shutil.which("gst-inspect-1.0") or subprocess.run(["gst-inspect-1.0", "--exists", "openh264dec"]).returncode:
        pytest.skip("needs apt-get install gstreamer1.0-plugins-bad")
    output = path.with_suffix(".yuv")
    pipeline = f"filesrc location={path} ! qtdemux ! h264parse ! openh264dec ! filesink location={output}"
    subprocess.run(["gst-launch-1.0", "-q", *pipeline.split()], check=True, timeout=60)
    return output.read_bytes()


@pytest.mark.parametrize("preset", PRESETS)
def test_openh264_returns_every_picture(encode, talking, saved, preset):
    """It drops pictures if references are kept past their last use. Its B pictures are wrong, as the manual says."""
    source = [
        [plane[::3, ::3][: 48 >> bool(i), : 48 >> bool(i)] for i, plane in enumerate(each)] for each in talking[:66]
    ]
    assert len(through_openh264(saved(encode(source, preset=preset)))) == len(source) * 48 * 48 * 3 // 2


def test_openh264_decodes_low_delay_exactly(encode, saved):
    video = encode(shots([40, 9]), structure="low-delay")
    expected = b"".join(plane.tobytes() for frame in video.cut("base").frames(1) for plane in frame.planes)
    assert through_openh264(saved(video)) == expected
