"""What noise does to a circuit, and which circuit suffers least."""
