"""Composes what a lecture recording holds: slides of text, a speaker inset on them, scrolling, and repeated frames."""

import random
from collections.abc import Iterable, Iterator
from itertools import count

import cv2
import numpy as np

from fgs.frame import Plane

WIDTH, HEIGHT = 1280, 720
INSET = 300, 246
_MARGIN = 22
_LINE_HEIGHT = 44
_SCROLL_STEP = 3
_VOCABULARY = (
    "a an of the to each signal noise sample error filter rate channel bound entropy source estimate variance "
    "linear prediction transform spectrum theorem proof follows given lower upper finite block code"
)


def page(seed: int, height: int = HEIGHT) -> Plane:
    """In RGB: a title bar, bullet points and a bar chart."""
    chance = random.Random(seed)
    paper = np.full((height, WIDTH, 3), 246, np.uint8)

    def write(words: int, x: int, y: int, scale: float, colour: tuple[int, int, int]) -> None:
        text = " ".join(chance.choices(_VOCABULARY.split(), k=words)).capitalize()
        cv2.putText(paper, text, (x, y), cv2.FONT_HERSHEY_DUPLEX, scale, colour, round(scale), cv2.LINE_AA)

    paper[:96] = 24, 60, 120
    write(4, 48, 64, 1.6, (255, 255, 255))
    for y in range(160, height - _MARGIN, _LINE_HEIGHT):
        cv2.circle(paper, (60, y - 8), 5, (200, 70, 30), cv2.FILLED, cv2.LINE_AA)
        write(chance.randint(4, 7), 84, y, 0.85, (30, 30, 30))
    for x in range(960, 1240, 36):
        cv2.rectangle(paper, (x, 400 - chance.randint(40, 260)), (x + 24, 400), (60, 140, 200), cv2.FILLED)
    return paper


def slides(seed: int, shown_for: int) -> Iterator[Plane]:
    """A new slide after every `shown_for` pictures."""
    return (slide for number in count(seed) for slide in [page(number)] * shown_for)


def scrolling(seed: int) -> Iterator[Plane]:
    """It moves for a second, and rests for half a second."""
    paper, top = page(seed, 3 * HEIGHT), 0
    for number in count():
        yield paper[top : top + HEIGHT]
        top += _SCROLL_STEP * (number % 45 < 30)


def with_speaker(screens: Iterable[Plane], speaker: Iterable[Plane]) -> Iterator[Plane]:
    """The speaker's pictures, of the size INSET, and the results have their chroma below their luma."""
    for screen, inset in zip(screens, speaker, strict=False):
        picture = np.asarray(cv2.cvtColor(screen, cv2.COLOR_RGB2YUV_I420), np.uint8)
        for scale, plane, own in zip((1, 2, 2), planes_of(picture), planes_of(inset), strict=True):
            corner = plane[: -_MARGIN // scale, : -_MARGIN // scale]
            corner[-own.shape[0] :, -own.shape[1] :] = own
        yield picture


def planes_of(picture: Plane) -> tuple[Plane, Plane, Plane]:
    height, width = len(picture) * 2 // 3, picture.shape[1]
    cb, cr = picture.ravel()[height * width :].reshape(2, height // 2, width // 2)
    return picture[:height], cb, cr
