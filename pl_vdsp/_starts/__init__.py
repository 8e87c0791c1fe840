"""The ways to build a circuit to anneal from, one in each file."""
