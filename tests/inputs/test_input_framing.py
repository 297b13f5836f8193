"""Alpha, a container's crop and the order of rows are honoured."""

import struct

import av
import numpy as np
import pytest

from fgs.source import Source
from tests.inputs.making import grey, played, read, write

RAMP = 20 + 2 * np.arange(48)[:, None] + np.arange(64)
LOSSLESS = {"qp": "0"}


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format"),
    [
        ("a.mov", "prores_ks", "yuva444p10le"),
        ("a.mov", "qtrle", "argb"),
        ("a.mov", "png", "ya8"),
        ("a.mov", "png", "pal8"),
        ("a.webm", "libvpx", "yuva420p"),
        ("a.webm", "libvpx-vp9", "yuva420p"),
        ("a.mkv", "ffv1", "yuva420p"),
        ("a.avi", "utvideo", "gbrap"),
    ],
)
def test_alpha_is_laid_over_black(tmp_path, name, codec, pixel_format):
    colours = np.full((256, 4), 255, np.uint8)
    colours[:2, 0] = 0, 128
    indices = np.arange(3, dtype=np.uint8).repeat(32)[None].repeat(32, 0)
    if pixel_format == "pal8":
        frame = av.VideoFrame.from_ndarray((indices, colours), "pal8")
    else:
        frame = av.VideoFrame.from_ndarray(colours[indices], "argb").reformat(format=pixel_format)
    (luma,) = read(write(tmp_path / name, [frame], codec, options={"auto-alt-ref": "0"})).lumas
    assert luma[16, 16::32] == pytest.approx([16, 126, 235], abs=2)


@pytest.mark.parametrize("name", ["a.mp4", "a.mov"])
@pytest.mark.parametrize(("left", "top"), [(8, 4), (3, 5)])
def test_a_clean_aperture(tmp_path, name, left, top):
    path = write(tmp_path / name, [grey(RAMP)], "libx264", options=LOSSLESS)
    data = bytearray(path.read_bytes())
    clap = struct.pack(">I4s8i", 40, b"clap", 40, 1, 32, 1, left + 20 - 32, 1, top + 16 - 24, 1)
    for parent in b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1":
        at = data.index(parent, data.index(b"moov")) - 4
        struct.pack_into(">I", data, at, int.from_bytes(data[at : at + 4]) + len(clap))
    at = data.index(b"avcC") - 4
    path.write_bytes(data[:at] + clap + data[at:])
    assert np.array_equal(read(path).lumas[0], RAMP[top : top + 32, left : left + 40])
    assert Source(path).format.pixel_aspect == 1


@pytest.mark.parametrize(
    ("element", "shown"),
    [("54cc", RAMP[:, 6:]), ("54dd", RAMP[:, :-6]), ("54bb", RAMP[6:]), ("54aa", RAMP[:-6])],
    ids=["left", "right", "top", "bottom"],
)
def test_a_matroska_crop(tmp_path, element, shown):
    path = write(tmp_path / "a.mkv", [grey(RAMP)], container_options={"write_crc32": "0"})
    display_unit, pixel_crop = bytes.fromhex("54b2 81 04"), bytes.fromhex(f"{element} 81 06")
    path.write_bytes(path.read_bytes().replace(display_unit, pixel_crop, 1))
    assert np.array_equal(read(path).lumas[0], shown)
    assert Source(path).format.pixel_aspect == 1


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p", "bgr24"])
def test_rows_stored_bottom_up(tmp_path, pixel_format):
    def prepare(_, stream):
        stream.codec_context.extradata = b"BottomUp\0"

    frame = grey(RAMP[::-1]).reformat(format=pixel_format)
    path = write(tmp_path / "a.nut", [frame], "rawvideo", prepare=prepare)
    assert played(path)[0].planes[0].line_size < 0
    assert read(path).lumas[0] == pytest.approx(RAMP, abs=2)
