"""The demo, and the scripts that fit every trained table and constant. Run each with `python -m tools.NAME`."""
