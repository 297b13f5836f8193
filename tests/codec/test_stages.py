"""An encode in stages, as the service spreads it over workers, gives the bytes of one in a single process."""

import io
import json
import zlib
from fractions import Fraction

import numpy as np
import pytest
from file_anatomy import bytes_of
from h264_model import Stream
from libavcodec_player import play
from picture_comparison import differing
from synthetic_clips import flat, write_y4m

import fgs
from fgs.encoder.analysis.lookahead import SegmentStats
from fgs.hosting import stages
from fgs.options.encoding import check_options
from fgs.options.reading import check_reading
from fgs.source import Source, recording
from tests.inputs.making import played, write

REGION = [(20, 10, 50, 40)]


def through_json(value):
    return json.loads(json.dumps(value))


@pytest.mark.parametrize(
    ("keywords", "least_rounds"),
    [({"min_rate": "40k", "max_rate": "150k"}, 1), ({"structure": "low-delay", "expect_rate": "60k"}, 2)],
    ids=str,
)
def test_stages_give_the_same_bytes(encode, changing, tmp_path, keywords, least_rounds):
    path = write_y4m(tmp_path / "source.y4m", changing[85:125], Fraction(30000, 1001))
    options = check_options(preset="fast", **keywords)
    work, segments, rounds = {}, {}, []
    plan = stages.survey(Source(path), REGION, options, work.__setitem__)
    while todo := through_json(stages.next_round(plan, options, through_json(rounds))):
        rounds.append([])
        for number, crfs in reversed(todo):
            segments[number], outcome = stages.code_segment(Source(path), options, work[number], crfs)
            rounds[-1].append((number, outcome))
    file = io.BytesIO()
    stages.assemble(plan, options, [segments[number] for number in sorted(segments)], file)

    assert len(segments) > 1
    assert len(rounds) >= least_rounds
    assert file.getvalue() == bytes_of(encode(path, preset="fast", roi=REGION, **keywords))


def test_a_job_surveyed_before_levels_were_fitted_still_finishes(tmp_path, monkeypatch):
    """Its plan declares six frames, where pictures of this size now get five, and its surveys name no DPB size."""

    def without_dpb_size(survey):
        file = io.BytesIO()
        for array in np.array(survey.anchors), survey.mb_stats, survey.regions, survey.picture_qps:
            np.save(file, array)
        return zlib.compress(file.getvalue())

    path, work = write_y4m(tmp_path / "source.y4m", flat(720, 496, 33, range(60, 93))), {}
    with monkeypatch.context() as earlier:
        earlier.setattr(SegmentStats, "to_bytes", without_dpb_size)
        plan = stages.survey(Source(path), "off", check_options(preset="fast", level=5), work.__setitem__)
    options = check_options(preset="fast")
    ((number, crfs),) = stages.next_round(plan, options, [])
    with (tmp_path / "out.mp4").open("wb") as file:
        stages.assemble(plan, options, [stages.code_segment(Source(path), options, work[number], crfs)[0]], file)

    stream = Stream(tmp_path / "out.mp4")
    assert (stream.faults(), stream.sps["max_dec_frame_buffering"]) == (set(), 6)
    with fgs.open(tmp_path / "out.mp4") as video:
        assert differing(play(bytes_of(video)).pictures, video.cut("base").frames(1)) == []


@pytest.mark.parametrize("later", [slice(1, 6), slice(0, 4)], ids=["other pictures", "fewer pictures"])
def test_a_source_that_differs_from_the_surveyed_one_is_refused(changing, tmp_path, later):
    options, work = check_options(preset="fast"), {}
    surveyed = write_y4m(tmp_path / "surveyed.y4m", changing[:5], Fraction(30))
    ((number, crfs),) = stages.next_round(
        stages.survey(Source(surveyed), "off", options, work.__setitem__), options, []
    )
    with pytest.raises(fgs.SourceError, match="other pictures"):
        stages.code_segment(
            Source(write_y4m(tmp_path / "other.y4m", changing[later], Fraction(30))), options, work[number], crfs
        )


@pytest.mark.parametrize("reading", [{}, {"fps": 12, "start": 1, "size": 32}, {"fps": 50}], ids=str)
@pytest.mark.parametrize(
    ("name", "x264"), [("a.mp4", "open-gop=1"), ("a.mkv", "tff=1"), ("a.ts", "bframes=3"), ("a.avi", "bframes=3")]
)
def test_a_segment_is_found_without_decoding_all_before_it(carphone, tmp_path, monkeypatch, name, x264, reading):
    pictures = [frame.reformat(64, 48) for frame in played(carphone)] * 4
    path = write(tmp_path / name, pictures, "libx264", options={"g": "25", "x264-params": x264})
    source = Source(path, check_reading(**reading))
    expected, stamps = list(source.frames())[-30:-5], source.stamps[-30:-5]

    packets, decoded = [], recording.decoded
    monkeypatch.setattr(recording, "decoded", lambda *arguments: packets.append(1) or decoded(*arguments))
    found = list(source.frames_at(stamps))
    assert [frame.y.tobytes() for frame in found] == [frame.y.tobytes() for frame in expected]
    assert len(packets) < len(pictures) / 2
