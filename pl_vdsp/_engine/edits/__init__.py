"""Small edits to a circuit, compiled: where they can go, what they promise, and making them."""
