"""Put a circuit on the qubits of a chip."""
