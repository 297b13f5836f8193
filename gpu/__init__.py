"""The CuPy back end. docs/gpu.md describes it, and what of it has been run."""
