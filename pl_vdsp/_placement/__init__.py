"""Paths, assignment and routing on a weighted graph, for compiling and for hardware alike."""
