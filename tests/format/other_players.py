"""What FFmpeg's and GStreamer's commands make of a file. Times are in seconds, on the player's own clock."""

import json
import re
import shutil
import subprocess
from functools import cache
from typing import NamedTuple

import av
import numpy as np

_ELEMENTS = "qtdemux", "avdec_h264", "avdec_aac"


class Playing(NamedTuple):
    duration: float
    picture_times: list[float]
    sound_start: float | None = None
    samples: np.ndarray | None = None


def _run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def ffmpeg_lacks():
    return None if shutil.which("ffprobe") and shutil.which("ffmpeg") else "ffmpeg"


@cache
def gstreamer_lacks():
    if all(shutil.which(f"gst-{name}-1.0") for name in ("launch", "inspect", "discoverer")) and not any(
        subprocess.run(["gst-inspect-1.0", "--exists", name], timeout=120).returncode for name in _ELEMENTS
    ):
        return None
    return "gstreamer1.0-plugins-base-apps gstreamer1.0-plugins-good gstreamer1.0-libav"


def play_in_ffmpeg(path, has_sound):
    entries = "format=duration:frame=media_type,pts_time"
    facts = json.loads(_run("ffprobe", "-v", "error", "-show_entries", entries, "-of", "json", path))
    pictures, sound = (
        [float(frame["pts_time"]) for frame in facts["frames"] if frame["media_type"] == kind]
        for kind in ("video", "audio")
    )
    duration = float(facts["format"]["duration"])
    if not has_sound:
        return Playing(duration, pictures)
    samples = _run("ffmpeg", "-v", "error", "-nostdin", "-i", path, "-vn", "-f", "f32le", "-")
    return Playing(duration, pictures, sound[0], np.frombuffer(samples, "<f4"))


def play_in_gstreamer(path, has_sound):
    """What it decodes goes to a Matroska file, whose muxer takes the times at which a sink would show it."""
    recording = path.with_suffix(".mkv")
    pipeline = "qtdemux name=in  in.video_0 ! queue ! avdec_h264 ! matroskamux name=out timecodescale=100000"
    sound = "in.audio_0 ! queue ! avdec_aac ! audioconvert ! audio/x-raw,format=F32LE ! queue ! out." * has_sound
    source, sink = ["filesrc", f"location={path}", "!"], ["!", "filesink", f"location={recording}"]
    _run("gst-launch-1.0", "--quiet", *source, *pipeline.split(), *sink, *sound.split())
    with av.open(recording) as container:
        frames = list(container.decode())
    pictures = [frame.time for frame in frames if isinstance(frame, av.VideoFrame)]
    clock = re.search(r"Duration: (\d+):(\d+):([\d.]+)", _run("gst-discoverer-1.0", path).decode())
    duration = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    if not has_sound:
        return Playing(duration, pictures)
    runs = [frame for frame in frames if isinstance(frame, av.AudioFrame)]
    return Playing(duration, pictures, runs[0].time, np.concatenate([run.to_ndarray()[0] for run in runs]))
