"""Encodes every video of a folder, and on a later run only those that need it."""
