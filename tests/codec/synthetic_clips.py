"""Seeded pictures that stress a coder, and lossless files of them. A picture is its three planes."""

from fractions import Fraction
from itertools import islice

import av
import numpy as np


def _shapes(width, height):
    return [(height, width), (height // 2, width // 2), (height // 2, width // 2)]


def flat(width, height, count, levels=(128,)):
    return [
        [np.full(shape, levels[number % len(levels)], np.uint8) for shape in _shapes(width, height)]
        for number in range(count)
    ]


def noise(width, height, count, seed=0):
    random = np.random.default_rng(seed)
    shapes = _shapes(width, height)
    return [[random.integers(0, 256, shape, np.uint8) for shape in shapes] for _ in range(count)]


def black_and_white(width, height, count, grain=1, seed=0):
    """Squares of 0 and 255, which give the largest coefficients and the most clipping."""
    return [
        [255 * (plane >> 7).repeat(grain, 0).repeat(grain, 1)[: len(plane), : plane.shape[1]] for plane in each]
        for each in noise(width, height, count, seed)
    ]


def _texture(shape, random):
    """Has the falling spectrum of a photograph and some hard edges, and wraps around."""
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])) + 0.02
    field = np.fft.irfft2(np.fft.rfft2(random.normal(size=shape)) / frequency**1.5, shape)
    field = (field - field.mean()) / (field.std() or 1)
    return 110 + 35 * field + 30 * (field > 0.3)


def panning(width, height, count, speed=(1.25, 0.5), grain=1.5, seed=0):
    """A texture that moves by `speed` samples a picture, with its top left corner moving the other way."""
    random = np.random.default_rng(seed)
    textures = [_texture(shape, random) for shape in _shapes(width, height)]

    def plane_at(texture, number):
        rows, columns = texture.shape
        x, y = (number * each * columns / width for each in speed)
        whole = np.roll(texture, (int(y), int(x)), (0, 1))
        moved = whole + (x - int(x)) * (np.roll(whole, 1, 1) - whole)
        corner = np.s_[: rows // 3, : columns // 3]
        moved[corner] = np.roll(texture, (-int(y), -int(x)), (0, 1))[corner]
        return (moved + grain * random.standard_normal(moved.shape, np.float32)).clip(0, 255).astype(np.uint8)

    return [[plane_at(texture, number) for texture in textures] for number in range(count)]


def filmed(path, width, height, count):
    """The first pictures of a real clip, scaled."""
    with av.open(str(path)) as container:
        pictures = []
        for frame in islice(container.decode(video=0), count):
            samples = frame.reformat(width, height, "yuv420p").to_ndarray().ravel()
            cb, cr = samples[width * height :].reshape(2, height // 2, width // 2)
            pictures.append([samples[: width * height].reshape(height, width), cb, cr])
        return pictures


def write_y4m(path, pictures, frame_rate=Fraction(30)):
    height, width = pictures[0][0].shape
    rate = f"{frame_rate.numerator}:{frame_rate.denominator}"
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} F{rate} Ip A1:1 C420mpeg2\n".encode())
        for picture in pictures:
            file.writelines([b"FRAME\n", *(plane.tobytes() for plane in picture)])
    return path


def write_timed(path, pictures, milliseconds):
    """A Matroska file in which each picture has its own time."""
    height, width = pictures[0][0].shape
    with av.open(str(path), "w", "matroska") as container:
        stream = container.add_stream("ffv1", rate=25, width=width, height=height, pix_fmt="yuv420p")
        stream.time_base = stream.codec_context.time_base = Fraction(1, 1000)
        for picture, time in zip(pictures, milliseconds, strict=True):
            samples = np.concatenate([plane.ravel() for plane in picture]).reshape(-1, width)
            frame = av.VideoFrame.from_ndarray(samples, "yuv420p")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path
