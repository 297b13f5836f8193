"""Makes small sources with PyAV, and reads results as an ordinary player does."""

import struct
import warnings
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np

from fgs.source import Source

BARS = 191 * np.array([(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)])
WEIGHTS = {1: (0.2126, 0.0722), 5: (0.299, 0.114), 6: (0.299, 0.114), 9: (0.2627, 0.0593)}
BEEP_HERTZ = 1000
CODECS = {
    "mp4": ("libx264", "aac"),
    "mov": ("libx264", "pcm_s16le"),
    "mkv": ("libx264", "flac"),
    "webm": ("libvpx", "libopus"),
    "ts": ("libx264", "aac"),
    "flv": ("libx264", "aac"),
    "avi": ("mpeg4", "pcm_s16le"),
    "mpg": ("libx264", "mp2"),
}
"""Of pictures and of sound, by container."""


def ycbcr(rgb, matrix, full=False):
    """From the definition, as floats on the 8-bit scale."""
    red_weight, blue_weight = WEIGHTS[matrix]
    luma = rgb @ np.array([red_weight, 1 - red_weight - blue_weight, blue_weight]) / 255
    cb, cr = ((rgb[..., at] / 255 - luma) / (2 - 2 * weight) for at, weight in ((2, blue_weight), (0, red_weight)))
    black, white, swing = (0, 255, 255) if full else (16, 219, 224)
    return np.stack([black + white * luma, 128 + swing * cb, 128 + swing * cr], axis=-1)


def as_bars(colours):
    return np.asarray(colours)[None].repeat(32, 0).repeat(16, 1)


def planar(values, pixel_format, **tags):
    """A frame from rows × columns × components, which are subsampled by dropping."""
    rows, columns, _ = values.shape
    frame = av.VideoFrame(columns, rows, pixel_format)
    bits = frame.format.components[0].bits
    for number, plane in enumerate(frame.planes):
        samples = values[:: -(-rows // plane.height), :: -(-columns // plane.width), number] * 2 ** (bits - 8)
        samples = samples.round().astype(np.uint8 if bits == 8 else "<u2")
        plane.update(np.pad(samples, ((0, 0), (0, plane.line_size // samples.itemsize - plane.width))).tobytes())
    for name, value in tags.items():
        setattr(frame, name, value)
    return frame


def grey(luma):
    luma = np.asarray(luma, float)
    return planar(np.stack([luma, *[np.full_like(luma, 128)] * 2], axis=-1), "yuv420p")


def steps(count, width=32, height=32):
    """Flat pictures whose level tells their number."""
    return [grey(np.full((height, width), 20 + 2 * number)) for number in range(count)]


def numbers_of(lumas):
    return [round((luma.mean() - 20) / 2) for luma in lumas]


def disc(width, height, pixel_aspect=1):
    y, x = np.indices((height, width)) + 0.5
    inside = np.hypot((x - width / 2) * float(pixel_aspect), y - height / 2) < 0.4 * height
    return grey(np.where(inside, 220, 40))


def beep(seconds, at, sample_rate=48_000, layout="stereo", start=0, *, lasting=0.1, level=12_000):
    """`level` may differ by channel."""
    times = np.arange(round(seconds * sample_rate)) / sample_rate
    wave = np.sin(2 * np.pi * BEEP_HERTZ * times) * ((times >= at) & (times < at + lasting))
    levels = np.broadcast_to(level, av.AudioLayout(layout).nb_channels)
    packed = np.outer(wave, levels).astype(np.int16).reshape(1, -1)
    frame = av.AudioFrame.from_ndarray(packed, "s16", layout)
    frame.sample_rate, frame.time_base = sample_rate, Fraction(1, sample_rate)
    frame.pts = round(start * sample_rate)
    return frame


def tone(seconds, start=0, sample_rate=48_000, layout="mono", level=12_000):
    return beep(seconds, 0, sample_rate, layout, start, lasting=seconds, level=level)


def write(path, frames, codec="ffv1", *, rate=30, times=None, sound=None, prepare=None, options=None, **opening):
    """`sound` is a codec and a frame, and becomes stream 0. `prepare` gets the container and the video stream."""
    tick = Fraction(1, 1000) if times else 1 / Fraction(rate)
    with av.open(str(path), "w", **opening) as container:
        audio = sound and container.add_stream(sound[0], sound[1].sample_rate, layout=sound[1].layout.name)
        video = container.add_stream(codec, rate, options or {})
        first, context = frames[0], video.codec_context
        video.width, video.height, video.pix_fmt = first.width, first.height, first.format.name
        video.time_base, context.time_base, context.thread_count = tick, tick, 1
        for name in "colorspace", "color_range", "color_trc", "color_primaries":
            setattr(context, name, getattr(first, name))
        if prepare:
            prepare(container, video)
        packets = []
        for number, frame in enumerate(frames):
            frame.pts, frame.time_base = round(times[number] * 1000) if times else number, tick
            frame.pict_type = 0
            packets += video.encode(frame)
        packets += video.encode()
        if audio:
            for piece in _pieces(sound[1]):
                packets += audio.encode(piece)
            packets += audio.encode()
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def record(path, times, sound=None, size=32, **opening):
    """Numbered pictures at these times, ten a second at most, in the usual codecs of the container."""
    video, audio = CODECS[path.suffix[1:]]
    frames, options = steps(100, size, size), {"bf": "0", "g": "10", "b": "500k", "qmin": "2", "qmax": "4"}
    if path.suffix == ".mpg":  # only the first picture in a pack has a timestamp
        options["g"], opening["container_options"] = "1", {"packetsize": "64"}
    frames = [frames[number % 100] for number in range(len(times))]
    return write(
        path, frames, video, rate=10, times=list(times), sound=sound and (audio, sound), options=options, **opening
    )


def tenths(start, end):
    return [number / 10 for number in range(round(10 * start), round(10 * end))]


def remux(path, *sources, change=None, prepare=None, **opening):
    """Copies the streams of all sources. `change` gets each packet, and gives it back or drops it."""
    with ExitStack() as stack:
        container, packets = stack.enter_context(av.open(path, "w", **opening)), []
        for source in (stack.enter_context(av.open(each)) for each in sources):
            copies = [container.add_stream_from_template(stream, opaque=True) for stream in source.streams]
            for packet in source.demux():
                if packet.size and (not change or change(packet)):
                    packets.append((packet, copies[packet.stream.index]))
        if prepare:
            prepare(container)
        for packet, copy in sorted(packets, key=lambda pair: pair[0].pts * pair[0].time_base):
            packet.stream = copy
            container.mux(packet)
    return path


def _pieces(sound):
    samples, channels = sound.to_ndarray(), sound.layout.nb_channels
    for first in range(0, sound.samples, 2048):
        piece = av.AudioFrame.from_ndarray(
            samples[:, first * channels : (first + 2048) * channels], "s16", sound.layout.name
        )
        piece.sample_rate, piece.time_base, piece.pts = sound.sample_rate, sound.time_base, sound.pts + first
        yield piece


def with_matrix(path, a, b, c, d):
    """Sets the display matrix of an MP4's only track."""
    data = bytearray(path.read_bytes())
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a << 16, b << 16, 0, c << 16, d << 16)
    path.write_bytes(data)
    return path


def read(path, channels=None):
    """What the encoder gets from a source."""
    with warnings.catch_warnings(record=True, action="always") as notices:
        source = Source(path)
        frames, sound = list(source.frames()), source.sound_format()
        sound = sound and replace(sound, channels=channels or sound.channels)
        samples = sound and np.hstack(list(source.sound(sound, int(source.end * sound.sample_rate))))
    return SimpleNamespace(
        lumas=[frame.y for frame in frames],
        times=[float(frame.time) for frame in frames],
        seconds=float(source.end),
        samples=samples,
        sample_rate=sound and sound.sample_rate,
        said=" ".join(str(notice.message) for notice in notices),
    )


def heard(result):
    """The start and the end of each stretch of sound, in one list."""
    loud = np.flatnonzero(np.abs(result.samples[0]) > 0.1) / result.sample_rate
    breaks = np.flatnonzero(np.diff(loud) > 0.005)
    return sorted([loud[0], *loud[breaks], *loud[breaks + 1], loud[-1]])


def roughness(result, start, end):
    """How far the worst sample is from continuing the tone. A click or a clipped peak gives 0.02 or more."""
    wave = result.samples[0, round(start * result.sample_rate) : round(end * result.sample_rate)]
    turn = 2 * np.cos(2 * np.pi * BEEP_HERTZ / result.sample_rate)
    return np.abs(wave[2:] + wave[:-2] - turn * wave[1:-1]).max() / np.abs(wave).max()


def played(path):
    with av.open(str(path)) as container:
        return list(container.decode(video=0))


def luma_of(frame):
    return frame.to_ndarray()[: frame.height]


def beep_time(path):
    """When the sound first gets loud, by the file's own timestamps."""
    with av.open(str(path)) as container:
        for frame in container.decode(audio=0):
            if len(loud := np.flatnonzero(np.abs(frame.to_ndarray()[0]) > 0.12)):
                return frame.time + loud[0] / frame.sample_rate
    return None
