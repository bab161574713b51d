"""The compiler: from Pauli rotations, through the passes and a target's native gates, to OpenQASM."""
