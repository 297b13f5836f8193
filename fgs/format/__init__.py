"""What stored files fix for ever: the container, H.264, the enhancement layer, and each version of its tables."""
