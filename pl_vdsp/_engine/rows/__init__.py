"""One layout against many states, each with angles of its own."""
