"""From a file or a cut to pictures, and from those to files that other programs read."""
