"""The names of the back ends. Checking one loads none of them."""

import re

from fgs.errors import OptionError

_NAME = re.compile(r"auto|cpu|numpy|cuda(:[0-9]{1,3})?")


def check_backend_name(name: str) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise OptionError(f"backend must be one of auto, cpu, cuda, cuda:DEVICE, numpy, not {name!r:.60}")
