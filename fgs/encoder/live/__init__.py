"""An encode in one pass, which gives each segment as soon as its pictures have come. docs/live.md describes it."""
