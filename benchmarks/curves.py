"""Rate-quality curves of one clip: a peer encoded anew for each point, and the cuts of one file of ours."""

import json
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

import fgs
from benchmarks.clips import OUTPUT
from benchmarks.measures import payload_rate, quality_of
from benchmarks.peers import encode_peer
from benchmarks.vmaf import mean_vmaf
from fgs.encoder.pipeline import encode_with
from fgs.options.encoding import PresetName, check_options
from fgs.options.tuning import Tuning
from fgs.source import Source

ANCHOR_CRF = 30
CUTS = 5
_CRFS = {"x264": range(42, 9, -4), "x265": range(34, 17, -5), "SVT-AV1": range(52, 21, -10)}
_FINER_CRFS = 6, 2
_VMAF_EVERY = 7


class Point(NamedTuple):
    rate: float
    """Of the mdat and uuid boxes."""
    luma: float
    chroma: float
    pulse: float
    vmaf: float


class Clip:
    def __init__(self, path: Path, with_vmaf: bool = False) -> None:
        source = Source(path)
        self.path, self._frames, self._with_vmaf = path, list(source.frames()), with_vmaf
        self._seconds = float(len(self._frames) / source.format.frame_rate)

    @property
    def anchor_rate(self) -> int:
        """R: the rate of x264's whole file at CRF 30."""
        return round(self._peer_point("x264", ANCHOR_CRF)[0])

    def peer_curve(self, peer: str = "x264", reaching: float = 0) -> list[Point]:
        """It goes further, if need be, for a luma PSNR of `reaching`."""
        curve = [self._peer_point(peer, crf)[1] for crf in _CRFS[peer]]
        for crf in _FINER_CRFS:
            if curve[-1].luma < reaching:
                curve.append(self._peer_point(peer, crf)[1])
        return curve

    def our_curve(self, span: int, preset: PresetName = "medium", **tuning: Any) -> list[Point]:
        """Of one file for R to span × R: its base layer, and then cuts that are evenly spaced in log."""
        lowest = self.anchor_rate
        options = replace(
            check_options(min_rate=lowest, max_rate=span * lowest, preset=preset), tuning=Tuning(**tuning)
        )
        with (
            tempfile.TemporaryDirectory() as folder,
            encode_with(options, self.path, Path(folder, "ours"), "off", 1) as video,
        ):
            cuts = [video.cut("base"), *(video.cut(round(rate)) for rate in np.geomspace(lowest, span * lowest, CUTS))]
            return [self._point(b"".join(cut.iter_bytes()), cut.frames(1)) for cut in cuts]

    def _point(self, file: bytes, decoded: Iterable[fgs.Frame]) -> Point:
        frames = list(decoded)
        quality = quality_of(self._frames, frames)
        vmaf = mean_vmaf(self._frames, frames, _VMAF_EVERY) if self._with_vmaf else np.nan
        return Point(payload_rate(file, self._seconds), quality.luma, quality.chroma, quality.pulse, vmaf)

    def _peer_point(self, peer: str, crf: int) -> tuple[float, Point]:
        """The rate of the whole file, and the point. Both are kept, since they do not depend on us."""
        file = OUTPUT / peer / av.__version__ / self.path.parent.name / f"{self.path.stem}-{crf}.mp4"
        kept = file.with_suffix(".vmaf.json" if self._with_vmaf else ".json")
        if not kept.exists():
            if not file.exists():
                file.parent.mkdir(parents=True, exist_ok=True)
                encode_peer(peer, self.path, partial := file.with_suffix(".part.mp4"), crf)
                partial.rename(file)
            kept.write_text(json.dumps(self._point(file.read_bytes(), Source(file).frames())))
        return 8 * file.stat().st_size / self._seconds, Point(*json.loads(kept.read_text()))


def extra_rates(peer: Sequence[Point], ours: Sequence[Point], measure: str = "luma") -> list[float]:
    """In percent: each point's rate over what the peer needs for the same quality. Log rate is interpolated."""
    qualities = np.maximum.accumulate([getattr(point, measure) for point in peer])
    log_rates = np.log([point.rate for point in peer])
    needed = np.exp(np.interp([getattr(point, measure) for point in ours], qualities, log_rates))
    return [100 * (point.rate / rate - 1) for point, rate in zip(ours, needed.tolist(), strict=True)]
