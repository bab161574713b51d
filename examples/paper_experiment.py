"""The numerics of Watson, arXiv:2411.04240: qDRIFT against qFLO on the four-site Heisenberg chain.

Usage: python examples/paper_experiment.py [FIGURE]

As in the paper, every shot runs a trajectory of its own. Its outcome is then ±1 with the mean of the averaged channel,
so shots are drawn from that mean, which is computed exactly, instead of compiling a hundred million programs.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import qflo_compile as qflo

DEPTHS = np.geomspace(100, 12_800, 15).round().astype(int).tolist()
SHOTS = (10**4, 10**6, 10**8)
REPEATS = 400
# The nodes of each method, as fractions of the deepest circuit's steps.
METHODS = {"qDRIFT": (1,), "qFLO": (1, 0.293, 0.1715)}

problem = qflo.read_problem("heisenberg:4,fields=0.3,-0.7,0.5,-0.1", time=1, observable="Z0", state="0101")
exact = qflo.exact_value(problem)


def node_mean(steps: int) -> float:
    return exact + qflo.true_error(problem, qflo.make_plan(problem, steps=[steps], circuits=2, shots=1))


def errors(fractions: tuple[float, ...], rng: np.random.Generator) -> dict[float, list[float]]:
    """Return the root-mean-square error at each depth, for each total of shots; infinitely many leave the bias."""
    found: dict[float, list[float]] = {shots: [] for shots in (*SHOTS, np.inf)}
    for depth in DEPTHS:
        plan = qflo.make_plan(problem, steps=[round(depth * part) for part in fractions], circuits=2, shots=1)
        weights = np.array([node.weight for node in plan.nodes])
        means = np.array([node_mean(node.steps) for node in plan.nodes])
        found[np.inf].append(abs(weights @ means - exact))
        for shots in SHOTS:
            shares = (shots * abs(weights) / plan.amplification).round().astype(int)
            measured = 2 * rng.binomial(shares, (1 + means) / 2, (REPEATS, len(shares))) / shares - 1
            found[shots].append(float(np.sqrt(np.mean((measured @ weights - exact) ** 2))))
    return found


def main(path: str) -> None:
    rng = np.random.default_rng(1)
    results = {name: errors(fractions, rng) for name, fractions in METHODS.items()}
    figure, panels = plt.subplots(1, len(SHOTS), figsize=(11, 3.8), sharey=True, layout="constrained")
    for axes, shots in zip(panels, SHOTS, strict=True):
        for colour, (name, found) in zip(("C0", "C1"), results.items(), strict=True):
            axes.loglog(DEPTHS, found[shots], "o-", color=colour, markersize=4, label=name)
            axes.loglog(DEPTHS, found[np.inf], ":", color=colour, label=f"{name}, bias alone")
        axes.axhline(np.sqrt((1 - exact**2) / shots), color="grey", linestyle="--", label="shot noise, one node")
        axes.set(title=f"{shots:,} shots in all", xlabel="steps of the deepest circuit", ylim=(2e-5, 0.4))
    panels[0].set_ylabel("root-mean-square error in ⟨Z0⟩")
    panels[0].legend(fontsize=8, frameon=False, loc="lower left")
    figure.savefig(path, dpi=100)

    print(f"Exact value {exact:.10f}. Errors with {SHOTS[-1]:,} shots:\nsteps   qDRIFT     qFLO")
    for row in zip(DEPTHS, *(found[SHOTS[-1]] for found in results.values()), strict=True):
        print("{:5}  {:.5f}  {:.5f}".format(*row))
    print(f"Wrote {path}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "paper_experiment.png")
