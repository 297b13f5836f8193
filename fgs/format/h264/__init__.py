"""The base layer above the macroblock: H.264 headers and reference pictures."""
