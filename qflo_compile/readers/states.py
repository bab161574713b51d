"""Initial states."""

from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.state import InitialState


def read_state(state: object, hamiltonian: PauliSum) -> InitialState:
    if isinstance(state, InitialState):
        return state
    if state == "hartree-fock":
        state = hamiltonian.origin.hartree_fock
    return InitialState.from_product("0" * hamiltonian.qubits if state is None else str(state))
