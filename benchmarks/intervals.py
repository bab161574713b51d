"""How often the interval covers: python benchmarks/intervals.py [rare] [losses] [rounds] [--repeats N].

Each node's trajectories are simulated exactly, once. Every repeat draws its circuits from those, and tosses shots.
The value to cover is that pool's own, so the sampling error is tested alone, with no help from the bias bound.
"""

import argparse
from dataclasses import replace
from itertools import product

import numpy as np

import qflo_compile as qflo
from estimators.allocation import Bounds
from estimators.extrapolation import extrapolate
from estimators.losses import Cohort, length_bias
from estimators.means import CircuitMeans
from estimators.sizing import allowed_error, next_round
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.jobs.rounds import node_rates
from qflo_compile.jobs.slots import Slot
from qflo_compile.simulation.exact import evolve, state_vector
from qflo_compile.simulation.pauli_action import expectations, index_masks

POOL = 3000
METHODS = {"qflo": {}, "te-pai": {"method": "te-pai"}}
REFERENCE = " + ".join(
    [f"{letter}{site} {letter}{site + 1}" for site in range(3) for letter in "XYZ"]
    + ["0.3 Z0 - 0.7 Z1 + 0.5 Z2 - 0.1 Z3"]
)


class Pool:
    """The exact means of many trajectories of each node, for an observable that is one Pauli string."""

    def __init__(self, job):
        self.job, start, masks = job, state_vector(job.problem.state), index_masks(job.problem.observable.strings)
        self.means, self.lengths = np.zeros((2, len(job.plan.nodes), POOL))
        for node, index in np.ndindex(self.means.shape):
            rotations = job.rotations(Slot(0, node, 0, index, 1))
            self.means[node, index] = expectations(evolve(rotations, start), *masks)[0]
            self.lengths[node, index] = len(rotations)
        self.value = self.means.mean(axis=1) @ [node.weight for node in job.plan.nodes]
        totals = ShotTotals(job)
        for run in job.slots.runs:
            totals.add(job.slot(run.numbers.start), {"0" * len(job.settings[0].bits): 1})
        self._models = [row[0] for row in totals.circuit_means()]

    def toss(self, rng, node, circuits, shots):
        """Return the measured means of some circuits."""
        exact = rng.choice(self.means[node], circuits)
        return 2 * rng.binomial(shots, np.clip((1 + exact) / 2, 0, 1)) / shots - 1

    def measured(self, node, means, shots) -> list[CircuitMeans]:
        """Describe them as ``combine`` would."""
        shots = np.broadcast_to(np.asarray(shots, float), means.shape)
        planned = shots if np.ptp(shots) else None
        return [replace(self._models[node], shots=shots, means=means, variances=1 - means**2, planned_shots=planned)]


def rare_cases():
    """Weak terms that alone move the observable, then problems whose means crowd against 1, then an ordinary one."""
    plans = {
        "qdrift 30": {"method": "qdrift", "schedule": "calibrated", "steps": [30]},
        "qflo 60,30,15": {"schedule": "calibrated", "steps": [60, 30, 15]},
        "qflo certified": {"epsilon": 0.01},
        "te-pai": {"method": "te-pai", "epsilon": 0.01},
    }
    problems = [(f"1.0 Z0 + {weak} X0", 0.5, "Y0", "0") for weak in (0.001, 0.003, 0.01, 0.03, 0.1)]
    problems += [("Z0 Z1 + 0.7 X1 + 0.004 X0 Y1 + 0.002 Y0", 1, "X0", "00"), ("Z0 + 0.02 X0", 2, "Z0", "0")]
    problems += [
        ("Z0 + 0.1 X0", 6, "Z0", "0"),
        ("heisenberg:4", 0.05, "Z0", "0101"),
        ("heisenberg:4", 0.5, "Z0", "0101"),
    ]
    for hamiltonian, time, observable, state in problems:
        problem = qflo.read_problem(hamiltonian, time=time, observable=observable, state=state)
        for name, options in plans.items():
            by_hand = {"circuits": 5, "shots": 10**6} if "steps" in options else {}
            plan = qflo.make_plan(problem, **options, **by_hand)
            yield f"{hamiltonian}, T={time}, {observable}; {name}", qflo.make_job(problem, plan, seed=1)


def rare(repeats):
    """Coverage with few circuits of many shots, and how much the allowance for unseen draws widens a large run."""
    sizes = [(2, 10**6), (3, 10**4), (5, 10**6), (10, 10**6), (30, 10**5), (100, 10**6), (1000, 100)]
    print("Coverage in % at circuits x shots of", ", ".join(f"{c}x{s:.0e}" for c, s in sizes), "| widening of the last")
    rng, shares = np.random.default_rng(0), []
    for name, job in rare_cases():
        pool, nodes = Pool(job), range(len(job.plan.nodes))
        for circuits, shots in sizes:
            hits = 0
            for _ in range(repeats):
                measured = [pool.measured(node, pool.toss(rng, node, circuits, shots), shots) for node in nodes]
                result = extrapolate(job.plan, measured)
                hits += abs(result.value - pool.value) <= result.sampling_error
            shares.append(100 * hits / repeats)
        seen_only = extrapolate(job.plan, [[replace(row[0], largest_angle=0.0)] for row in measured])
        widening = result.sampling_error / seen_only.sampling_error - 1
        print(*(f"{share:5.1f}" for share in shares[-len(sizes) :]), f"| {widening:5.1%} ", name, flush=True)
    print(f"{len(shares)} cases: least {min(shares):.1f}%, median {np.median(shares):.1f}%")


def losses(repeats):
    """How often a tenth of three nodes' programs, gone missing, raises the alarm."""
    rng = np.random.default_rng(0)
    rules = {
        "at random": lambda lengths: rng.random(len(lengths)),
        "the longest": lambda lengths: lengths,
        "mostly the longer": lambda lengths: lengths + 10 * rng.normal(size=len(lengths)),
    }
    for name, rule in rules.items():
        for programs in (20, 100, 1000):
            alarms = 0
            for _ in range(repeats):
                cohorts = []
                for node, lengths in enumerate(rng.poisson(100, (3, programs))):
                    missing = rule(lengths).argsort().argsort() >= 0.9 * programs
                    measures = {f"measure {k}": lengths + rng.poisson(5 * k, programs) for k in range(5)}
                    cohorts.append(Cohort(node, missing, measures))
                alarms += length_bias(cohorts) is not None
            print(f"{name}, of {programs:,} programs a node: {alarms} alarms in {repeats}", flush=True)


ROUND_CASES = {
    "H4": ("examples/h4.fcidump", 1, "Z2", "hartree-fock", 0.01),
    "reference": (REFERENCE, 1, "Z0", "0101", 0.01),
    "reference, coarse": (REFERENCE, 1, "Z0", "0101", 0.15),
    "rare term": ("1.0 Z0 + 0.003 X0", 0.5, "Y0", "0", 0.002),
    "rare term, near 1": ("Z0 + 0.02 X0", 2, "Z0", "0", 0.01),
    "near -1": (REFERENCE, 0.05, "Z1", "0101", 0.01),
    "near -1, coarse": (REFERENCE, 0.1, "Z1", "0101", 0.05),
}


def run_in_rounds(pool, rng):
    """Return the final estimate and the rounds of one repeat."""
    plan, nodes = pool.job.plan, range(len(pool.job.plan.nodes))
    rounds, means, shots = [*pool.job.rounds], [[] for _ in nodes], [[] for _ in nodes]
    while True:
        for node, (circuits,), (each,) in zip(nodes, rounds[-1].circuits, rounds[-1].shots, strict=True):
            means[node] = np.append(means[node], pool.toss(rng, node, circuits, each))
            shots[node] = np.append(shots[node], np.full(circuits, each))
        measured = [pool.measured(node, means[node], shots[node]) for node in nodes]
        result = extrapolate(plan, measured)
        if result.sampling_error <= allowed_error(plan):
            return result, rounds
        if not (sizing := next_round(plan, rounds, [measured], node_rates(pool.job), Bounds())):
            return result, rounds
        rounds.append(sizing.round)


def in_rounds(repeats):
    """What rounds save against the plan, and the coverage of an interval that was stopped by its own width."""
    print("covered reached | circuits: plan, rounds (mean), saving (mean, least) | shots' saving | rounds (mean, most)")
    rng = np.random.default_rng(0)
    for (name, (hamiltonian, time, observable, state, epsilon)), method in product(ROUND_CASES.items(), METHODS):
        problem = qflo.read_problem(hamiltonian, time=time, observable=observable, state=state)
        plan = qflo.make_plan(problem, epsilon=epsilon, **METHODS[method])
        pool, rows = Pool(qflo.make_job(problem, plan, seed=1, rounds=True)), []
        for _ in range(repeats):
            result, rounds = run_in_rounds(pool, rng)
            covered = abs(result.value - pool.value) <= result.sampling_error
            spent = sum(each.total_circuits for each in rounds), sum(each.total_shots for each in rounds)
            rows.append((covered, result.sampling_error <= allowed_error(plan), *spent, len(rounds)))
        (covered, reached, circuits, shots, count), most = np.mean(rows, axis=0), np.max(rows, axis=0)
        print(
            f"{covered:6.1%} {reached:6.1%} | {plan.circuits:9,} {circuits:7,.0f} {plan.circuits / circuits:5.1f} "
            f"{plan.circuits / most[2]:5.1f} | {plan.total_shots / shots:5.1f} | {count:.1f} {most[4]:.0f} | "
            f"{name}, ε={epsilon}, {method}",
            flush=True,
        )


if __name__ == "__main__":
    studies = {"rare": rare, "losses": losses, "rounds": in_rounds}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(studies))
    parser.add_argument("--repeats", type=int, default=1000)
    arguments = parser.parse_args()
    for study in arguments.studies:
        studies[study](arguments.repeats)
