"""The peers, as PyAV ships them. As a program, it encodes an x264 ladder, so that its whole process can be timed."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

import av

_SEI = {"libx264": "6", "libx265": "39-40"}
"""The NAL units in which an encoder signs its work."""
PEERS = {
    "x264": ("libx264", {"preset": "medium", "tune": "psnr", "x264-params": "keyint=64:threads=1"}),
    "x265": (
        "libx265",
        {"preset": "medium", "tune": "psnr", "x265-params": "keyint=64:pools=none:frame-threads=1:log-level=none"},
    ),
    "SVT-AV1": ("libsvtav1", {"preset": "8", "svtav1-params": "keyint=64:tune=1:lp=1"}),
}


def encode_peer(
    peer: str,
    source: Path,
    output: Path,
    crf: float,
    marked: Callable[[int, av.VideoFrame], av.VideoFrame] = lambda _, frame: frame,
    **overrides: str,
) -> None:
    """One thread, tuned for PSNR, with a keyframe every 64 pictures. `marked` may add side data to each."""
    codec, options = PEERS[peer]
    os.environ["SVT_LOG"] = "1"  # errors only
    with av.open(str(source)) as reader, av.open(str(output), "w") as writer:
        video = reader.streams.video[0]
        stream = writer.add_stream(codec, rate=video.guessed_rate, options=options | overrides | {"crf": str(crf)})
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height, stream.pix_fmt = video.width, video.height, "yuv420p"
        writer.start_encoding()
        unsigned = av.BitStreamFilterContext(
            f"filter_units=remove_types={_SEI[codec]}" if codec in _SEI else "null", stream
        )

        def write(frame: av.VideoFrame | None) -> None:
            for packet in stream.encode(frame):
                for filtered in unsigned.filter(packet):
                    filtered.stream = stream
                    writer.mux(filtered)

        for number, frame in enumerate(reader.decode(video)):
            frame.pict_type = av.video.frame.PictureType.NONE
            write(marked(number, frame))
        write(None)


def encode_x264(source: Path, output: Path, crf: float, preset: str = "medium") -> None:
    encode_peer("x264", source, output, crf, preset=preset)


if __name__ == "__main__":
    source_name, folder, preset_name, *ladder = sys.argv[1:]
    for rung in ladder:
        encode_x264(Path(source_name), Path(folder) / f"crf{rung}.mp4", float(rung), preset_name)
