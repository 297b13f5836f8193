"""VMAF, through the libvmaf filter that PyAV ships."""

import gc
import json
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.filter.context import FilterContext

from fgs.frame import Frame


def mean_vmaf(source: Iterable[Frame], decoded: Iterable[Frame], every: int) -> float:
    """Over one frame in `every`. The motion feature still sees them all."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "vmaf.json"
        _run_filter(source, decoded, f"log_fmt=json:log_path={log}:n_subsample={every}")
        gc.collect()  # the filter writes its log when its graph is freed
        return float(json.loads(log.read_text())["pooled_metrics"]["vmaf"]["mean"])


def _run_filter(source: Iterable[Frame], decoded: Iterable[Frame], arguments: str) -> None:
    graph = av.filter.Graph()
    inputs: list[FilterContext] = []
    for number, pair in enumerate(zip(decoded, source, strict=True)):
        if not inputs:
            compare = graph.add("libvmaf", arguments)
            for index, frame in enumerate(pair):
                format_ = av.VideoFormat("yuv420p")
                inputs.append(graph.add_buffer(None, frame.width, frame.height, format_, time_base=Fraction(1, 30)))
                inputs[-1].link_to(compare, 0, index)
            compare.link_to(graph.add("buffersink"))
            graph.configure()
        for buffer, frame in zip(inputs, pair, strict=True):
            samples = np.concatenate([plane.ravel() for plane in frame.planes]).reshape(-1, frame.width)
            picture = av.VideoFrame.from_ndarray(samples, "yuv420p")
            picture.pts = number
            buffer.push(picture)
        _drain(graph)
    for buffer in inputs:
        buffer.push(None)
    _drain(graph)


def _drain(graph: av.filter.Graph) -> None:
    with suppress(av.BlockingIOError, av.EOFError):
        while True:
            graph.pull()
