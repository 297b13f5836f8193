"""Captions, which come as SRT, WebVTT or a track of the source, and are kept as WebVTT."""
