"""What a user brings: Pauli sums, observables, initial states and built-in models."""
