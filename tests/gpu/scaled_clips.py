"""Real video at any size."""

from itertools import islice

import av


def scaled(clip, width, height, count, path):
    with av.open(clip) as container, path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} F15:1 Ip A1:1 C420mpeg2\n".encode())
        for frame in islice(container.decode(video=0), count):
            file.write(b"FRAME\n" + frame.reformat(width, height, "yuv420p").to_ndarray().tobytes())
    return path
