"""Reads video as people bring it, and gives upright, progressive 8-bit 4:2:0 pictures and plain samples of sound."""

from fgs.source.reader import Input, Source

__all__ = ["Input", "Source"]
