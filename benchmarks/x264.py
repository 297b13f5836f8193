"""The peer: x264 as PyAV ships it. As a program, it encodes a ladder, so that its whole process can be timed."""

import sys
from pathlib import Path

import av


def encode_x264(source: Path, output: Path, crf: float, preset: str = "medium") -> None:
    """One thread, tune psnr, keyint 64, and without the SEI in which x264 signs its work."""
    with av.open(str(source)) as reader, av.open(str(output), "w") as writer:
        video = reader.streams.video[0]
        options = {"preset": preset, "tune": "psnr", "crf": str(crf), "x264-params": "keyint=64:threads=1"}
        stream = writer.add_stream("libx264", rate=video.guessed_rate, options=options)
        stream.width, stream.height, stream.pix_fmt = video.width, video.height, "yuv420p"
        writer.start_encoding()
        without_sei = av.BitStreamFilterContext("filter_units=remove_types=6", stream)

        def write(frame: av.VideoFrame | None) -> None:
            for packet in stream.encode(frame):
                for filtered in without_sei.filter(packet):
                    filtered.stream = stream
                    writer.mux(filtered)

        for frame in reader.decode(video):
            frame.pict_type = av.video.frame.PictureType.NONE
            write(frame)
        write(None)


if __name__ == "__main__":
    source_name, folder, preset_name, *ladder = sys.argv[1:]
    for rung in ladder:
        encode_x264(Path(source_name), Path(folder) / f"crf{rung}.mp4", float(rung), preset_name)
