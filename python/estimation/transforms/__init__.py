"""The Walsh-Hadamard transform, and the matrix product."""
