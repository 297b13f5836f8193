"""What `import fgs` offers."""

import pickle
import subprocess
import sys

import pytest
from synthetic_clips import panning

import fgs

EXPORTS = [
    "Client",
    "DeviceError",
    "Error",
    "FormatError",
    "Frame",
    "LiveDecoder",
    "LiveEncoder",
    "Notice",
    "OptionError",
    "Packet",
    "Playback",
    "RateError",
    "RemoteError",
    "SourceError",
    "Video",
    "encode",
    "open",
]


def test_the_export_list():
    assert sorted(fgs.__all__) == sorted(EXPORTS)
    assert all(getattr(fgs, name).__doc__ for name in EXPORTS)
    assert not hasattr(fgs, "no_such_name")


def test_errors_share_a_base_and_cross_processes():
    assert all(issubclass(getattr(fgs, name), fgs.Error) for name in EXPORTS if name.endswith("Error"))
    error = pickle.loads(pickle.dumps(fgs.RateError("too low", 5000)))
    assert (str(error), error.lowest_rate) == ("too low", 5000)


def test_importing_does_not_load_pyav_or_opencv():
    code = "import sys, fgs; print(sorted({'av', 'cv2'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_frames_cannot_be_written_to(tiny):
    for plane in next(tiny.frames(1)).planes:
        with pytest.raises(ValueError, match="read-only"):
            plane[0, 0] = 0


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_rises_to_one(encode, threads):
    fractions = []
    encode(panning(32, 32, 20), expect_rate="40k", threads=threads, progress=fractions.append)
    assert len(fractions) > 20
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] == 1
