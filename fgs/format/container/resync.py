"""Finding where a segment starts when the sizes that lead to it cannot be trusted."""

from fgs.format.container.storage import Storage

_SIGNATURE = b"moof\0\0\0\x10mfhd"
_SIGNATURE_AT = 4
_SCAN_SIZE = 1 << 20


def starts_segment(storage: Storage, offset: int) -> bool:
    at = offset + _SIGNATURE_AT
    return at + len(_SIGNATURE) <= storage.size and storage.read(at, len(_SIGNATURE)) == _SIGNATURE


def find_segment(storage: Storage, start: int, stop: int) -> int:
    """The first offset from `start` on at which a segment starts, or `stop` if there is none before that."""
    size = 1 << 12  # what is sought is often near
    while start < stop and (left := storage.size - start - _SIGNATURE_AT) > 0:
        found = storage.read(start + _SIGNATURE_AT, min(size + len(_SIGNATURE), left)).find(_SIGNATURE)
        if found >= 0:
            return min(start + found, stop)
        start, size = start + size, min(2 * size, _SCAN_SIZE)
    return stop
