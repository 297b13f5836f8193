"""The picture-at-a-time encoder and decoder, and the network estimate between them."""

import av
import numpy as np
import pytest
from libavcodec_player import planes_of
from picture_comparison import differing
from synthetic_clips import noise, panning

import fgs
from fgs.report.metrics import psnr
from fgs.streaming.live.packet import PacketParts

FRAME_RATE = 30
HIGH, LOW = 400_000, 120_000


def encoder_with(**options):
    return fgs.LiveEncoder(**{"frame_rate": FRAME_RATE, "min_rate": "60k", "max_rate": HIGH, "roi": "off"} | options)


def share_of(rate):
    return rate // (8 * FRAME_RATE)


def decoded(packets):
    decoder = fgs.LiveDecoder()
    return [decoder.decode(data) for data in packets]


def mean_psnr(source, frames):
    return np.mean([psnr(wanted.y, got.y) for wanted, got in zip(source, frames, strict=True)])


@pytest.fixture(scope="module")
def frames(talking):
    return [fgs.Frame(*planes) for planes in talking]


@pytest.fixture(scope="module")
def packets(frames):
    encoder = encoder_with(idr_interval=48)
    return [encoder.encode(frame) for frame in frames]


def test_the_rates_are_met(packets):
    seconds = len(packets) / FRAME_RATE
    assert 0.6 * 60_000 < 8 * sum(packet.base_size for packet in packets) / seconds <= 60_000
    assert all(len(packet.data) <= max(share_of(HIGH), packet.base_size) for packet in packets)
    assert 8 * sum(len(packet.data) for packet in packets) / seconds > 0.95 * HIGH
    assert [number for number, packet in enumerate(packets) if packet.is_idr] == [0, 48, 96]


def test_libavcodec_shows_the_base_layer_as_we_do(packets):
    context = av.CodecContext.create("h264", "r")
    shown = []
    for packet in packets:
        parts = PacketParts.parse(packet.data)
        nals = filter(None, (parts.sequence_set, parts.picture_set, parts.nal))
        shown += context.decode(av.Packet(b"".join(b"\0\0\0\1" + nal for nal in nals)))
    assert not differing(decoded(packet.cut(0) for packet in packets), [planes_of(frame) for frame in shown])


def test_a_receiver_at_the_expected_rate_does_not_drift(frames):
    encoder = encoder_with(expect_rate=LOW)
    packets = [encoder.encode(frame) for frame in frames[:30]]
    assert any(packet.reference_size > packet.base_size for packet in packets)
    slow = [packet.cut(share_of(LOW)) for packet in packets]
    # Given the last packet whole, it shows what a receiver that lost nothing shows.
    assert not differing(decoded([*slow[:-1], packets[-1].data])[-1:], decoded(each.data for each in packets)[-1:])


@pytest.mark.parametrize("with_feedback", [False, True])
def test_drift_ends_at_the_next_idr(frames, with_feedback):
    packets, received = call_with_a_drop(frames[:44], with_feedback)
    assert differing(decoded(received), decoded(packet.data for packet in packets))[-1] < 36


def call_with_a_drop(frames, with_feedback):
    encoder = encoder_with(idr_interval=36)
    packets, received = [], []
    for number, frame in enumerate(frames):
        packets.append(encoder.encode(frame))
        received.append(packets[-1].cut(share_of(LOW if 8 <= number < 32 else HIGH)))
        if with_feedback:
            encoder.feedback(len(received[-1]), 1 / FRAME_RATE)
    return packets, received


def test_feedback_lessens_drift(frames):
    without, with_feedback = (
        mean_psnr(frames[16:32], decoded(call_with_a_drop(frames[:32], told)[1])[16:]) for told in (False, True)
    )
    assert with_feedback > without + 1


def test_the_estimate_falls_at_once_and_rises_slowly():
    encoder = encoder_with()
    encoder.feedback(LOW // 80, 0.1)
    assert 0.8 * LOW < encoder.expected_rate <= LOW
    encoder.feedback(HIGH // 80, 0.1)
    assert LOW < encoder.expected_rate < HIGH / 2
    for _ in range(40):
        encoder.feedback(HIGH // 80, 0.1)
    assert 0.85 * HIGH < encoder.expected_rate <= HIGH


def test_a_lost_packet_is_reported_until_an_idr():
    encoder, decoder = encoder_with(), fgs.LiveDecoder()
    source = [fgs.Frame(*planes) for planes in panning(50, 34, 5)]
    packets = [encoder.encode(frame, idr=number == 4) for number, frame in enumerate(source)]
    decoder.decode(packets[0].data)
    for packet in packets[2:4]:
        with pytest.raises(fgs.FormatError, match="missing"):
            decoder.decode(packet.data)
    assert psnr(decoder.decode(packets[4].data).y, source[4].y) > 30


def test_every_prefix_decodes_or_names_what_it_lacks():
    packet = encoder_with(max_rate="150k", roi="threshold").encode(fgs.Frame(*panning(32, 32, 1)[0]))
    for size in range(len(packet.data) + 1):
        if size >= packet.base_size:
            assert fgs.LiveDecoder().decode(packet.data[:size]).width == 32
        else:
            with pytest.raises(fgs.FormatError):
                fgs.LiveDecoder().decode(packet.data[:size])


def test_bad_frames_and_options_are_refused():
    encoder, (y, cb, cr) = encoder_with(), noise(32, 32, 1)[0]
    encoder.encode(fgs.Frame(y, cb, cr))
    for planes, cause in [
        ((y.astype(float), cb, cr), "uint8"),
        ((y, y, y), "half the rows"),
        ((y[:31], cb, cr), "even"),
        (noise(16, 16, 1)[0], "the first was 32×32"),
    ]:
        with pytest.raises(fgs.OptionError, match=cause):
            encoder.encode(fgs.Frame(*planes))
    for options in {"frame_rate": 0}, {"idr_interval": 0}, {"min_rate": "1M"}, {"expect_rate": "fast"}:
        with pytest.raises(fgs.OptionError):
            encoder_with(**options)
    with pytest.raises(fgs.OptionError):
        encoder.feedback(100, 0)
