"""Puts the measurements into one HTML page that loads nothing."""

import base64
import os
from importlib import resources
from pathlib import Path

import cv2
import jinja2

from fgs.frame import Plane
from fgs.rates import format_rate
from fgs.report import plots
from fgs.report.measuring import Measurements
from fgs.source import Source


def render_page(source: Source, encoded: Path, measured: Measurements, roi: str) -> bytes:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"rate": format_rate, "png": _png_address}
    template = environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    faces = measured.face_psnr[measured.with_faces]
    qualities = {"Faces": measured.face_psnr} if len(faces) else {}
    qualities["Whole frame"] = measured.frame_psnr
    page = template.render(
        source_name=_as_text(source.name),
        encoded_name=_as_text(encoded.name),
        reading=source.reading,
        roi=_as_text(roi),
        video=measured.cuts[-1],
        measured=measured,
        faces=faces,
        curve=plots.rate_against_quality(measured, qualities),
        timelines={title: plots.quality_over_time(measured, title, values) for title, values in qualities.items()},
    )
    return page.encode()


def _as_text(name: str) -> str:
    """A file's name may hold bytes that are no UTF-8."""
    return os.fsencode(name).decode(errors="replace")


def _png_address(rgb: Plane) -> str:
    data = cv2.imencode(".png", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR))[1].tobytes()
    return f"data:image/png;base64,{base64.b64encode(data).decode()}"
