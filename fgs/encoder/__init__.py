"""The encoder above the macroblock: picture structure, weights, rate control and the order of chunks."""
