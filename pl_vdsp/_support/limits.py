"""Size limits that several parts share."""

#: The largest dense vector that is accepted or built: 1 GiB of complex amplitudes.
MAX_DENSE_QUBITS = 26


def check_dense_size(num_qubits: int, advice: str) -> None:
    """Refuse a dense vector that is too large, before any memory is taken for it."""
    if num_qubits > MAX_DENSE_QUBITS:
        raise ValueError(
            f"A dense vector on {num_qubits} qubits is past the limit of {MAX_DENSE_QUBITS} "
            f"qubits. {advice}"
        )
