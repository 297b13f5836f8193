"""Encoding: the DBOS workflows, their tasks, and the child processes in which those run."""
