"""Threads and files, with no knowledge of video."""
