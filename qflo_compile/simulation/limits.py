"""The most qubits that each kind of classical simulation takes on."""

STATE_QUBITS = 24
"""A state vector, for exact values and for sampling. It then takes 256 MB."""

BATCHED_STATE_QUBITS = 21
"""Sixteen state vectors in single precision, which simulate noisy shots side by side in the same memory."""

VERIFIED_QUBITS = 20
"""The state vector to which ``verify`` applies a program gate by gate."""

PAULI_DENSITY_QUBITS = 13
"""A density matrix that is held as the real mean of each Pauli string."""

MATRIX_QUBITS = 12
"""A complex matrix: a Hamiltonian to diagonalise, or Cirq's density matrix."""

CHANNEL_QUBITS = 10
"""The channel averaged over all random circuits, which takes thousands of products of matrices."""
