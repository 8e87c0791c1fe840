"""What a compilation is asked for, as plain values: request, objective, cost and chip."""
