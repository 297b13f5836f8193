"""Small files of each format version, and the hashes of what they decode to. Every later fgs must decode them the same.

Their pictures and sound are synthetic. `python -m tests.format.stored_videos` makes those of the newest version that
are missing; it never replaces one, since the encoder may change while the format does not.
"""

import hashlib
import json
import tempfile
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

import fgs
from fgs.format.versions import VERSIONS, newest_version
from tests.codec.synthetic_clips import black_and_white, flat, panning, write_timed, write_y4m

STORED = Path(__file__).with_name("stored")
FOLDERS = {each.number: STORED.with_name(f"stored_{each.number}") for each in VERSIONS} | {1: STORED}
SLOWLY = 0.25, 0
"""A faster pan of so small a picture would be taken for new shots."""


def hashes_in(folder):
    return json.loads((folder / "hashes.json").read_text()) if folder.exists() else {}


def stored_hashes():
    """By path, for every version."""
    return {folder / name: found for folder in FOLDERS.values() for name, found in hashes_in(folder).items()}


def digest(pictures):
    """Of each picture's time and then its planes."""
    total = hashlib.sha256()
    for time, planes in pictures:
        total.update(f"{time} ".encode() + b"".join(plane.tobytes() for plane in planes))
    return total.hexdigest()


def packets_of(data):
    """A stored live stream has two bytes of length before each packet."""
    while data:
        end = 2 + int.from_bytes(data[:2])
        yield data[2:end]
        data = data[end:]


def decoded(path, threads=1):
    if path.suffix == ".live":
        frames = map(fgs.LiveDecoder().decode, packets_of(path.read_bytes()))
    else:
        frames = fgs.open(path).frames(threads)
    return ((frame.time, frame.planes) for frame in frames)


def with_tone(path, pictures, frame_rate):
    with av.open(str(path), "w", "matroska") as container:
        video = container.add_stream("ffv1", frame_rate, width=16, height=16, pix_fmt="yuv420p")
        audio = container.add_stream("pcm_s16le", 8000, layout="mono")
        for picture in pictures:
            samples = np.concatenate(picture, axis=None).reshape(-1, 16)
            container.mux(video.encode(av.VideoFrame.from_ndarray(samples, "yuv420p")))
        tone = 8000 * np.sin(np.arange(8000 * len(pictures) // frame_rate) / 3)
        sound = av.AudioFrame.from_ndarray(tone.astype(np.int16)[None], "s16", "mono")
        sound.sample_rate, sound.pts = 8000, 0
        container.mux(audio.encode(sound) + audio.encode() + video.encode())
    return path


def _across_slices():
    """Flat, but for a patch on the edge between its two slices."""
    pictures = flat(528, 512, 2)
    for picture, patch in zip(pictures, panning(48, 64, 2), strict=True):
        for plane, part in zip(picture, patch, strict=True):
            top = (len(plane) - len(part)) // 2
            plane[top : top + len(part), -part.shape[1] :] = part
    return pictures


def _videos(folder):
    def encode(source, frame_rate=30, **options):
        if isinstance(source, list):
            source = write_y4m(folder / "source.y4m", source, Fraction(frame_rate))
        return fgs.encode(source, folder / "video.mp4", **{"roi": "off", "preset": "slow"} | options)

    def with_cut(name, video):
        return {name: video, f"{name}-cut": video.cut((2 * video.base_rate + video.rate) // 3)}

    with_sound = encode(
        with_tone(folder / "tone.mkv", panning(16, 16, 36, SLOWLY), 15), base_qp=44, max_rate="24k", audio_rate="8k"
    )
    uneven = write_timed(folder / "uneven.mkv", panning(16, 16, 5), [0, 40, 50, 200, 1000])
    return {
        **with_cut("hierarchical", encode(panning(40, 26, 36, (0.5, 0.25)), 15, base_qp=42, max_rate="20k")),
        **with_cut("low-delay", encode(panning(32, 32, 8), structure="low-delay", base_qp=32, max_rate="90k")),
        **with_cut("shifts", encode(panning(64, 48, 3), base_qp=38, max_rate="240k", roi="rect:16,16,48,32", shift=4)),
        **with_cut(
            "slices", encode(_across_slices(), base_qp=40, max_rate="280k", roi="rect:496,240,528,272", shift=2)
        ),
        "three-segments": encode(panning(16, 16, 67, SLOWLY), 16, base_qp=44, max_rate="9k"),
        "open-loop": encode(panning(32, 16, 5), loop="open", base_qp=30, max_rate="160k"),
        "extremes": encode(black_and_white(16, 16, 2, grain=2), base_qp=51, max_rate="10M"),
        "uneven-times": encode(uneven, base_qp=36, max_rate="12k"),
        "sound": with_sound,
        "sound-clip": with_sound.clip(2.2),
    }


def _live_stream():
    encoder = fgs.LiveEncoder(frame_rate=30, min_rate="20k", max_rate="70k", idr_interval=5, roi="off")
    packets = [encoder.encode(fgs.Frame(*picture)) for picture in panning(32, 32, 8)]
    parts = [packet.cut(len(packet.data) // (1 + number % 3)) for number, packet in enumerate(packets)]
    return b"".join(len(part).to_bytes(2) + part for part in parts)


def make_missing():
    with tempfile.TemporaryDirectory() as scratch:
        files = {f"{name}.mp4": b"".join(video.iter_bytes()) for name, video in _videos(Path(scratch)).items()}
    folder = FOLDERS[newest_version().number]
    hashes = hashes_in(folder)
    folder.mkdir(exist_ok=True)
    for name, data in (files | {"packets.live": _live_stream()}).items():
        if name not in hashes:
            (folder / name).write_bytes(data)
            hashes[name] = digest(decoded(folder / name))
    (folder / "hashes.json").write_text(json.dumps(hashes, indent=2, sort_keys=True) + "\n")


if __name__ == "__main__":
    make_missing()
