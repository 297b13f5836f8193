"""Where the enhancement layer is computed. Every back end gives the same bytes."""
