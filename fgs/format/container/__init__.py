"""The file: a fragmented MP4 with the enhancement of each segment in a box of its own."""
