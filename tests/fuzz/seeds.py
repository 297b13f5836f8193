"""Makes seeds for the fuzz targets from our own encodes: python seeds.py FOLDER VIDEO..."""

import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np

import fgs
from fgs import _core
from fgs.format.versions import VERSIONS

MOST_MACROBLOCKS_A_SIDE = 4
MOST_PICTURES = 8


class Recorder:
    """Stands in front of the C decoders, and writes down their arguments as fuzz_h264.c and fuzz_planes.c read them."""

    def __init__(self):
        self.runs, self.slices = [], []
        self._pictures = []
        self._decode_slice, self._decode_planes = _core.decode_slice, _core.decode_planes

    def decode_slice(self, base, data):
        if not base.list0:
            self._pictures = []
            self.runs.append(bytearray([base.picture.mb_columns - 1, base.picture.mb_rows - 1, len(self.runs) % 2]))
        offsets = base.chroma_qp_offset + 12, base.alpha_offset // 2 + 6, base.beta_offset // 2 + 6
        header = [base.type, base.qp, base.cabac_init_idc, *offsets]
        ages = {id(macroblocks): age for age, macroblocks in enumerate(reversed(self._pictures))}
        for references in filter(None, (base.list0, base.list1)):
            header += len(references) - 1, *(ages[id(each.macroblocks)] for each in references)
        weights = np.reshape(base.list1_weights, (4, 4))[: len(base.list0), : len(base.list1)]
        if len(self._pictures) < MOST_PICTURES:
            self.runs[-1] += bytes(header) + weights.tobytes() + len(data).to_bytes(2) + data
        self._pictures.append(base.macroblocks)
        return self._decode_slice(base, data)

    def decode_planes(self, layer, first_row, rows, data, passes):
        number = len(self.slices)
        version = [each.model is layer.model for each in VERSIONS].index(True)
        shape = layer.mb_columns - 1, layer.mb_rows - 1, layer.step, layer.chroma_step_offset + 12, layer.planes
        seed = bytes([version, *shape, passes, number % (passes + 1), number % 2, first_row, 128, number % 8])
        for coded, kind, qp in layer.hint_fields.ravel():
            blocks = np.flatnonzero(coded)
            seed += bytes([kind, qp, sum(1 << blocks)]) + coded[blocks].tobytes()
        self.slices.append(seed + data)
        return self._decode_planes(layer, first_row, rows, data, passes)


def write_seeds(folder, paths):
    recorder, files = Recorder(), [path.read_bytes() for path in paths]
    with patch.multiple(_core, decode_slice=recorder.decode_slice, decode_planes=recorder.decode_planes):
        for video in (fgs.open(path) for path in paths if path.suffix == ".mp4"):
            if max(video.width, video.height) <= 16 * MOST_MACROBLOCKS_A_SIDE:
                list(video.frames(threads=1))
    for target, seeds in {"h264": recorder.runs, "planes": recorder.slices, "container": files}.items():
        (folder / target).mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds):
            (folder / target / str(number)).write_bytes(seed)
    tables = [b"" if table is None else table.tobytes() for each in VERSIONS for table in vars(each.model).values()]
    (folder / "model").write_bytes(b"".join(np.uint32(len(table)).tobytes() + table for table in tables))


if __name__ == "__main__":
    write_seeds(Path(sys.argv[1]), list(map(Path, sys.argv[2:])))
