"""What is learnt from the source before it is coded: the look-ahead, mbtree and MCTF."""
