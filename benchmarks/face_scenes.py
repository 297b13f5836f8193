"""Clips with labelled faces, and the harder scenes that are made by relighting, tilting, cutting and tiling them."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import cv2
import numpy as np

from fgs.frame import Frame, Plane
from fgs.roi.grid import Box
from fgs.video_format import VideoFormat

FaceBoxes: TypeAlias = dict[int, list[Box]]
"""The faces of each labelled frame."""

_SHOT = 24
"""Pictures in each shot of a montage: at most a second."""


@dataclass(frozen=True)
class Clip:
    name: str
    format: VideoFormat
    frames: list[Frame]
    boxes: FaceBoxes


def relit(clip: Clip, gain: float = 1, saturation: float = 1, cast: tuple[float, float] = (0, 0)) -> Clip:
    """The clip in other light. The cast is what white gains in Cb and Cr; darker pixels gain less."""

    def samples(values: np.ndarray) -> Plane:
        return np.asarray(values.round().clip(16, 240), np.uint8)

    def changed(frame: Frame) -> Frame:
        light = (frame.y.astype(np.float32) - 16) * gain
        cb, cr = (
            samples(128 + (plane.astype(np.float32) - 128) * gain * saturation + tint * light[::2, ::2] / 219)
            for plane, tint in zip((frame.cb, frame.cr), cast, strict=True)
        )
        return replace(frame, y=samples(16 + light), cb=cb, cr=cr)

    return replace(clip, frames=[changed(frame) for frame in clip.frames])


def tilted(clip: Clip, degrees: float) -> Clip:
    """Turned about the middle of its first faces. Each label becomes the upright box round its turned ellipse."""
    x, y = np.mean([box.centre for box in clip.boxes[0]] or [(0, 0)], axis=0).tolist()
    matrix = cv2.getRotationMatrix2D((x, y), degrees, 1)
    cos, sin = matrix[0, :2]

    def plane(samples: Plane) -> Plane:
        scaled = matrix * [1, 1, len(samples) / clip.format.height]
        return np.asarray(cv2.warpAffine(samples, scaled, samples.shape[::-1], borderMode=cv2.BORDER_REPLICATE))

    def label(box: Box) -> Box:
        width, height = math.hypot(box.width * cos, box.height * sin), math.hypot(box.width * sin, box.height * cos)
        across, down = matrix @ (*box.centre, 1)
        return Box.around(across, down, width, height)

    boxes = {number: list(map(label, faces)) for number, faces in clip.boxes.items()}
    return replace(clip, frames=[_with_planes(frame, plane) for frame in clip.frames], boxes=boxes)


def fitted(clip: Clip, width: int, height: int) -> Clip:
    """Scaled, with its shape kept, to fit within a size."""
    scale = min(width / clip.format.width, height / clip.format.height)
    width, height = (2 * int(length * scale / 2) for length in (clip.format.width, clip.format.height))

    def plane(samples: Plane) -> Plane:
        step = clip.format.height // len(samples)
        method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        return np.asarray(cv2.resize(samples, (width // step, height // step), interpolation=method))

    frames = [_with_planes(frame, plane) for frame in clip.frames]
    boxes = {number: [box.scaled(scale, scale) for box in faces] for number, faces in clip.boxes.items()}
    return Clip(clip.name, replace(clip.format, width=width, height=height), frames, boxes)


def composed(name: str, backdrop: Frame, insets: Sequence[tuple[Clip, int, int]]) -> Clip:
    """Clips on a still backdrop, each with its left and top edge."""
    first = insets[0][0]
    frames = []
    for parts in zip(*(clip.frames for clip, _, _ in insets), strict=False):
        frames.append(_with_planes(backdrop, np.copy))
        for part, (_, left, top) in zip(parts, insets, strict=True):
            for whole, samples, step in zip(frames[-1].planes, part.planes, (1, 2, 2), strict=True):
                whole[top // step :, left // step :][: samples.shape[0], : samples.shape[1]] = samples
    boxes = {n: [box.moved(left, top) for clip, left, top in insets for box in clip.boxes[n]] for n in first.boxes}
    return Clip(name, replace(first.format, width=backdrop.width, height=backdrop.height), frames, boxes)


def grid(clips: Sequence[Clip]) -> Clip:
    """Nine callers at 720p."""
    cells = zip(itertools.product(range(3), repeat=2), itertools.cycle([fitted(clip, 426, 240) for clip in clips]))
    insets = [(clip, 426 * column, 240 * row) for (row, column), clip in cells]
    return composed("3×3 grid", _flat(1280, 720, 24), insets)


def on_slide(clip: Clip) -> Clip:
    """An inset in the corner of a 720p slide of text."""
    slide = _flat(1280, 720, 230)
    for line in range(8):
        cv2.putText(slide.y, f"{line + 1}. Any prefix of the planes decodes", (60, 90 + 72 * line), 0, 1.3, [30], 2)
    return composed(f"{clip.name} on a slide", slide, [(fitted(clip, 240, 180), 1020, 520)])


def in_wide_shot(clip: Clip, face_height: int = 36) -> Clip:
    """Shrunk until its faces are so high, and set in a 1080p picture of blotches."""
    scale = face_height / np.mean([box.height for box in clip.boxes[0]])
    small = fitted(clip, min(int(clip.format.width * scale), 1000), min(int(clip.format.height * scale), 700))
    blotches = np.random.default_rng(0).integers(60, 180, (45, 80), np.uint8)
    backdrop = replace(_flat(1920, 1080, 0), y=np.asarray(cv2.resize(blotches, (1920, 1080))))
    return composed(f"{clip.name} in wide 1080p", backdrop, [(small, 700, 340)])


def montage(clips: Sequence[Clip]) -> Clip:
    """At CIF, with a cut to the next clip so often that every picture is in a shot's first second."""
    shots = [composed(clip.name, _flat(352, 288, 16), [(fitted(clip, 352, 288), 0, 0)]) for clip in clips]
    frames: list[Frame] = []
    boxes: FaceBoxes = {}
    for start, shot in itertools.product(range(0, len(shots[0].frames) - _SHOT + 1, _SHOT), shots):
        boxes |= {len(frames) + n - start: faces for n, faces in shot.boxes.items() if start <= n < start + _SHOT}
        frames += shot.frames[start : start + _SHOT]
    return Clip("Montage", shots[0].format, frames, boxes)


def excerpt(clip: Clip, start: int, count: int) -> Clip:
    boxes = {number - start: faces for number, faces in clip.boxes.items() if start <= number < start + count}
    return replace(clip, frames=clip.frames[start : start + count], boxes=boxes)


def _flat(width: int, height: int, luma: int) -> Frame:
    cb, cr = np.full((2, height // 2, width // 2), 128, np.uint8)
    return Frame(np.full((height, width), luma, np.uint8), cb, cr)


def _with_planes(frame: Frame, change: Callable[[Plane], Plane]) -> Frame:
    return replace(frame, y=change(frame.y), cb=change(frame.cb), cr=change(frame.cr))
