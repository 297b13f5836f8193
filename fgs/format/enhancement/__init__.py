"""The enhancement layer: the residual over the base layer, in bit planes."""
