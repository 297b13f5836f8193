"""Fuzzes all that Python parses: boxes, H.264 headers, the payload and live packets. It takes libFuzzer's options.

Any input either works or raises fgs.FormatError. An input that is no MP4 is taken as a stored live stream.
"""

import sys
import warnings
import zlib
from contextlib import suppress
from itertools import islice

import atheris
import numpy  # noqa: F401  Loaded before the instrumenting starts.

with atheris.instrument_imports(include=["fgs"]):
    import fgs
    import fgs.decoder.decoding
    import fgs.video
    from fgs.format.container.segment import ENHANCEMENT_UUID
    from fgs.streaming.live.decoder import LiveDecoder

MOST_PICTURES = 40
MOST_DECODED_PIXELS = 256 * 256


def with_matching_checksums(data):
    """Or else hardly any mutation would get past them."""
    data, at = bytearray(data), 0
    while (at := data.find(ENHANCEMENT_UUID, at + 1)) > 8 and at + 23 <= len(data):
        base = data[max(data.rfind(b"moof", 0, at) - 4, 0) : at - 8]
        header = data[at + 23 :][: int.from_bytes(data[at + 21 : at + 23])]
        data[at + 17 : at + 21] = zlib.crc32(base + header).to_bytes(4)
    return bytes(data)


def mutate(data, most, seed):
    data = atheris.Mutate(data, most)
    return with_matching_checksums(data) if seed % 4 else data


def try_cuts(video):
    """A cut has the size that it promises, and opens again as the same video."""
    rate = min((video.base_rate + video.rate + 1) // 2, 10**12)
    cuts = [video.cut("base"), video.clip(video.duration / 2)]
    if rate >= video.base_rate:
        cuts += video.cut(rate), video.cut(rate, "constant")
        assert cuts[-1].size == cuts[-2].size and cuts[-1].rate <= rate
    for cut in cuts:
        data = b"".join(cut.iter_bytes())
        assert len(data) == cut.size
        try:
            again = fgs.open(data)
        except fgs.FormatError as error:
            raise AssertionError("a cut cannot be opened") from error
        assert again.info()["segments"] == cut.info()["segments"]


def try_file(data):
    video = fgs.open(data)
    try_cuts(video)
    if video.width * video.height <= MOST_DECODED_PIXELS:
        assert len(list(islice(video.frames(1), MOST_PICTURES))) == min(video.frame_count, MOST_PICTURES)


def try_packets(data):
    decoder = LiveDecoder()
    for _ in range(MOST_PICTURES):
        end = 2 + int.from_bytes(data[:2])
        with suppress(fgs.FormatError):
            decoder.decode(data[2:end])
        if not (data := data[end:]):
            return


def try_input(data):
    with suppress(fgs.FormatError):
        try_file(data)
    if data[4:8] != b"ftyp":
        try_packets(data)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fgs.Notice)
    atheris.Setup(sys.argv, try_input, custom_mutator=mutate)
    atheris.Fuzz()
