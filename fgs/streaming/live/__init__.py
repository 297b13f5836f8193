"""Low-delay coding, one picture at a time."""
