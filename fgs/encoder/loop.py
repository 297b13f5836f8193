"""The single loop: a picture's base layer, then its enhancement, then the reference that the two make together."""

from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from fgs.encoder import pictures
from fgs.encoder.gop import GopEntry
from fgs.encoder.pictures import CodedPicture, Tools
from fgs.encoder.quality import PicturePlan
from fgs.format.h264.slice_header import SliceHeader
from fgs.format.h264.slices import Reference, Slice
from fgs.format.picture import Picture
from fgs.runtime.futures import pass_on
from fgs.runtime.tasks import TaskPool

References: TypeAlias = Future[Reference | None]


class StartedPicture(NamedTuple):
    released: Future[Any]
    """Done when the picture's work takes no more host memory, so that another may start."""
    coded: Future[CodedPicture]


def start_picture(
    tools: Tools,
    pool: TaskPool,
    header: SliceHeader,
    entry: GopEntry,
    plan: PicturePlan,
    source: Future[Picture],
    needed: list[References],
) -> tuple[References, StartedPicture]:
    """No thread of the pool waits for a device: it goes on to the base layer of another picture."""
    reference: References = Future()
    coded: Future[CodedPicture] = Future()
    released: Future[Any] = Future() if tools.backend.is_on_device else coded

    def predict() -> None:
        references = [each for future in needed if (each := future.result())]
        base = pictures.code_base(tools, header, entry, plan, source.result(), references)
        layer = tools.backend.start(base.enhancement, pool)
        layer.coded.add_done_callback(partial(pass_on, coded, partial(CodedPicture.of, base.nal, entry, plan)))
        finish = partial(pass_on, reference, partial(_reference, base.slice, entry), layer.reference)
        if layer.reference.done():
            finish()
        else:
            pool.submit(finish, [layer.reference])

    if released is not coded:
        reference.add_done_callback(partial(pass_on, released, lambda _: None))
    pool.submit(predict, [source, *needed]).add_done_callback(partial(_pass_on_failure, [reference, coded]))
    return reference, StartedPicture(released, coded)


def _reference(base: Slice, entry: GopEntry, enhanced: Picture | None) -> Reference | None:
    return base.reference(enhanced, searched=True) if entry.rank else None


def _pass_on_failure(later: list[Future[Any]], earlier: Future[None]) -> None:
    if error := earlier.exception():
        for future in later:
            future.set_exception(error)
