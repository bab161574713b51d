"""Random chains whose coefficients change with time, each with plain functions that say the same independently."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BPoly

from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.state import InitialState
from tests.reference import ode_state, pauli_matrix, state_vector, sum_matrix


@dataclass
class Case:
    problem: Problem
    parts: list  # (label, function of time)
    jumps: list

    def evolve(self, vector, start=0.0, end=None, ends=None):
        """Evolve from ``start`` to ``end``. ``ends`` gives the |t| from which each label is left out."""
        end = self.problem.time if end is None else end
        ends = ends or {label: np.inf for label, _ in self.parts}
        parts = [
            (pauli_matrix(label), lambda t, f=f, last=ends[label]: f(t + start) * (abs(t + start) < last))
            for label, f in self.parts
            if label in ends
        ]
        stops = [*self.jumps, *(np.sign(end) * last for last in ends.values() if np.isfinite(last))]
        return ode_state(parts, end - start, vector, [stop - start for stop in stops]) if parts else vector

    def value(self, ends=None):
        final = self.evolve(state_vector(self.problem.state), ends=ends)
        return np.vdot(final, sum_matrix(self.problem.observable) @ final).real


def random_case(seed, qubits, time, *, driven=True):
    """Bonds that are constant, follow a table with a jump, or follow a curve of degree 8; and fields that mix them."""
    rng = np.random.default_rng(seed)
    span = abs(time)
    times, values = span * np.array([-1, -0.4, 0.3, 0.3, 0.7, 1]), rng.uniform(-1.5, 1.5, 6)
    breaks, bernstein = span * np.array([-1, 0.55, 1]), rng.uniform(-1.5, 1.5, (2, 9))
    shapes = [
        (None, lambda t: 1.0),
        (Profile.from_table(times, values), lambda t: np.interp(t, times, values)),
        (Profile(breaks, bernstein), BPoly(bernstein.T, breaks)),
    ]

    def label(site, size):
        return "I" * site + "".join(rng.choice(list("XYZ"), size)) + "I" * (qubits - site - size)

    fields = [label(site, 1) for site in range(qubits)]
    labels = [*(label(site, 2) for site in range(qubits - 1) for _ in range(2)), *fields, fields[0]]
    terms = [(each, rng.uniform(-1, 1), *shapes[place % 3 * driven]) for place, each in enumerate(labels)]
    if driven:
        hamiltonian = DrivenSum.from_parts((PauliSum.from_pairs([term[:2]]), term[2]) for term in terms)
    else:
        hamiltonian = PauliSum.from_pairs(term[:2] for term in terms)
    observable = PauliSum.from_pairs([(label(0, 1), 0.7), (label(0, 2), -0.4), ("I" * qubits, 0.2)])
    state = InitialState.from_product("".join(rng.choice(list("01+-rl"), qubits)))
    parts = [(each, lambda t, size=size, f=f: size * f(t)) for each, size, _, f in terms]
    return Case(Problem(hamiltonian, time, observable, state), parts, [*times, *breaks] if driven else [])
