"""The circuits of an embedding: each row fitted by itself, cached, and differentiable."""
