from fgs.cli import program

raise SystemExit(program())
