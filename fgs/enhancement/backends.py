"""Where the array stages of the enhancement layer run. Every back end gives the same bytes."""

from typing import Protocol

from fgs import _core
from fgs.enhancement.layer import Layer, QuantiseOptions
from fgs.enhancement.model import model
from fgs.errors import OptionError
from fgs.picture import Picture


class Backend(Protocol):
    def quantise(self, layer: Layer, source: Picture, base: Picture, options: QuantiseOptions) -> None:
        """Fills the layer's values, peaks, bases and planes from `source - base`."""

    def reconstruct(self, layer: Layer, base: Picture, passes: int) -> Picture:
        """A new picture: the base plus the first `passes` passes."""


class CpuBackend:
    def quantise(self, layer: Layer, source: Picture, base: Picture, options: QuantiseOptions) -> None:
        layer.planes = _core.quantise_layer(layer, model(), source, base, options)

    def reconstruct(self, layer: Layer, base: Picture, passes: int) -> Picture:
        picture = Picture.empty(*base.grid)
        _core.reconstruct(layer, model(), base, passes, picture)
        return picture


def load_backend(name: str) -> Backend:
    if name == "numpy":
        from fgs.enhancement.numpy_backend import NumpyBackend

        return NumpyBackend()
    if name == "cuda":
        raise OptionError("this version of fgs has no cuda back end; use cpu")
    return CpuBackend()
