"""The encoder above the macroblock: GOPs, mbtree, rate control and PCRD."""
