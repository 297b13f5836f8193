"""libavcodec decodes every base layer without a complaint, and exactly as our decoder does."""

import pytest
from file_anatomy import boxes_of, bytes_of
from libavcodec_player import play
from picture_comparison import differing, luma_psnrs
from synthetic_clips import black_and_white, filmed, flat, noise, panning

STRUCTURES = ["hierarchical", "low-delay"]
PRESETS = ["fast", "medium", "slow"]


def assert_conforms(video):
    playback = play(bytes_of(video))
    assert playback.complaints == []
    assert playback.pictures[0][0].shape == (video.height, video.width)
    assert differing(playback.pictures, video.cut("base").frames(1)) == []


@pytest.fixture(scope="module")
def small_talking(carphone):
    return filmed(carphone, 64, 48, 24)[::4]


def test_the_judge_notices_damage(encode, small_talking):
    data = bytearray(bytes_of(encode(small_talking, base_qp=20)))
    media = next(box for box in boxes_of(data) if box.kind == "mdat")
    data[media.start + 40 : media.start + 400] = b"\xff" * 360
    assert play(bytes(data)).complaints


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("qp", range(52))
def test_every_qp(encode, small_talking, qp, structure):
    assert_conforms(encode(small_talking, base_qp=qp, structure=structure, preset=PRESETS[qp % 3]))


@pytest.mark.parametrize("loop", ["single", "open"])
@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_on_real_video(encode, talking, preset, structure, loop):
    assert_conforms(encode(talking[60:80], base_qp=27, preset=preset, structure=structure, loop=loop))


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize(
    "size",
    [(2, 2), (16, 16), (18, 14), (16, 130), (130, 16), (34, 50), (190, 106), (8192, 2), (2, 2304)],
    ids=str,
)
def test_small_and_awkward_sizes(encode, size, structure):
    video = encode(panning(*size, 5), base_qp=28, structure=structure)
    assert (video.width, video.height) == size
    assert_conforms(video)


@pytest.mark.parametrize(("size", "preset"), [((854, 480), "medium"), ((1920, 1080), "fast")], ids=str)
def test_large_sizes(encode, bunny, size, preset):
    assert_conforms(encode(filmed(bunny, *size, 3), min_rate="4M", max_rate="8M", preset=preset))


HARD_CONTENT = {
    "noise": lambda: noise(48, 48, 5),
    "black and white dots": lambda: black_and_white(48, 48, 5),
    "black and white squares": lambda: black_and_white(48, 48, 5, grain=4),
    "black": lambda: flat(48, 48, 5, [0]),
    "white": lambda: flat(48, 48, 5, [255]),
    "flashing": lambda: flat(48, 48, 5, [0, 255]),
}


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("qp", [0, 24, 44, 51])
@pytest.mark.parametrize("content", HARD_CONTENT)
def test_noise_and_flat_pictures(encode, content, qp, structure):
    source = HARD_CONTENT[content]()
    video = encode(source, base_qp=qp, structure=structure)
    assert_conforms(video)
    # An overflow that both decoders share would still ruin the picture.
    assert luma_psnrs(video, source).min() > 30


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("speed", [(23.25, 0), (-9.5, 14), (3, -31), (-60, -45)], ids=str)
def test_fast_motion_out_of_the_picture(encode, speed, structure):
    assert_conforms(encode(panning(112, 80, 9, speed), base_qp=30, structure=structure, preset="slow"))


@pytest.mark.parametrize("structure", STRUCTURES)
def test_scene_cuts(encode, structure):
    lengths = [11, 1, 3, 19, 9, 1]
    source = [picture for seed, count in enumerate(lengths) for picture in panning(96, 64, count, seed=seed)]
    video = encode(source, structure=structure)
    assert len(video.info()["segments"]) > 1
    assert_conforms(video)


@pytest.mark.parametrize("preset", PRESETS)
def test_every_length_of_a_last_group(encode, preset):
    source = panning(32, 32, 34)
    for count in range(18, 35):
        assert_conforms(encode(source[:count], base_qp=26, preset=preset))


@pytest.mark.parametrize("structure", STRUCTURES)
def test_segments_long_enough_for_counters_to_wrap(encode, structure):
    assert_conforms(encode(panning(32, 32, 140), 60, base_qp=26, structure=structure, preset="slow"))


def test_rate_controlled_files(talking_encoded, changing_encoded):
    assert_conforms(talking_encoded.video)
    assert_conforms(changing_encoded.video)
