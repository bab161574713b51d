"""Qiskit's ``SamplerV2``: IBM's service, Aer, and Qiskit's own simulators."""

from __future__ import annotations

import inspect
import itertools
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from numbers import Integral
from typing import Any

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.jobs.execution.executor import Executor, targets_of
from qflo_compile.jobs.execution.states import is_a, wait_for

_USUAL_RANDOMISATIONS = 32
_FEWEST_RANDOMISATIONS, _MOST_RANDOMISATIONS = 16, 1024


def qiskit_executor(sampler: Any, *, twirl_readout: bool) -> Executor:
    """Return the executor for a sampler. ``twirl_readout`` turns on IBM's measurement twirling, unless it is set."""
    backend: Any = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    backend = backend() if inspect.ismethod(backend) else backend
    service = getattr(backend, "service", None)
    seeds = [] if service else list(_seeds(sampler, backend))  # A device ignores a simulator's seed.
    twirling = _Twirling(sampler, twirl_readout=twirl_readout and service is not None)
    gates = set(backend.target.operation_names) if hasattr(backend, "target") else set()
    only_cx = gates & {"cx", "cz", "ecr"} == {"cx"}
    is_statevector, calls = is_a(sampler, "StatevectorSampler"), itertools.count()

    def submit(programs: list[Program], shots: int) -> Any:
        circuits = [program.to_qiskit(compact=is_statevector) for program in programs]
        if only_cx:  # As on IBM's older devices. Each CZ becomes one CX, and nothing is optimised or moved.
            from qiskit import transpile

            circuits = transpile(circuits, backend, optimization_level=0, routing_method="none", num_processes=1)
        with ExitStack() as restore:
            for name, value in twirling.settings(shots).items():
                restore.callback(setattr, twirling.options, name, getattr(twirling.options, name))
                setattr(twirling.options, name, value)
            if not seeds:
                return sampler.run(circuits, shots=twirling.billed_shots(shots))
            texts = (zlib.crc32(program.text) for program in programs)  # They set a resumed run's streams apart.
            stream = np.random.default_rng([*(value for _, _, value in seeds), next(calls), *texts])
            for owner, name, value in seeds:
                restore.callback(setattr, owner, name, value)
                setattr(owner, name, stream if is_statevector else int(stream.integers(2**31)))
            return wait_for(sampler.run(circuits, shots=twirling.billed_shots(shots)))

    if not gates:
        return Executor(submit, name=f"Qiskit's {type(sampler).__name__}", former_name="a Qiskit sampler")
    has_graph = backend.target.build_coupling_map() is not None
    targets = targets_of("ibm", gates | {"cz"} if only_cx else gates, backend.name)
    # Runtime's local mode starts every circuit of a job from the one seed.
    alone = any(is_a(owner, "SimulatorOptions") for owner, _, _ in seeds)
    mode = getattr(sampler, "mode", None)
    return Executor(
        submit,
        retrieve=getattr(service, "job", None),
        name=backend.name if service else _local_name(sampler, backend),
        former_name=backend.name,
        targets=tuple(TARGETS) if {"r", "u", "rzz", "ecr"} <= gates else targets,
        device=backend if has_graph else None,
        job_programs=1 if alone else None,
        billed_shots=twirling.billed_shots,
        debiases=False,
        bills_wall_time=service is not None and is_a(mode, "Session") and not is_a(mode, "Batch"),
    )


def _local_name(sampler: Any, backend: Any) -> str:
    """Return the name of a backend that is not IBM's service. A simulator may be named after a real device."""
    if not is_a(backend, "AerBackend", "FakeBackendV2", "GenericBackendV2"):
        return str(backend.name)
    run_options = getattr(getattr(sampler, "options", None), "run_options", None) or {}
    noise = getattr(backend.options, "noise_model", None) or run_options.get("noise_model")
    return f"{backend.name} (simulated{' with noise' if noise and is_a(backend, 'AerBackend') else ''})"


class _Twirling:
    """IBM's twirling, which splits a circuit's shots between randomisations, and bills all that it runs.

    Left to itself, IBM gives each randomisation at least 64 shots, however few were asked for. So qflo chooses the
    two numbers, unless the user has set one of them.
    """

    def __init__(self, sampler: Any, *, twirl_readout: bool) -> None:
        self.options = getattr(getattr(sampler, "options", None), "twirling", None)
        measure, gates = (getattr(self.options, name, None) for name in ("enable_measure", "enable_gates"))
        self._turns_on = twirl_readout and self.options is not None and not isinstance(measure, bool)
        self._is_on = self._turns_on or measure is True or gates is True

    def settings(self, shots: int) -> dict[str, Any]:
        """Return the twirling options to set for a job with these shots."""
        if not self._is_on:
            return {}
        count, each = self._split(shots)
        numbers = {"num_randomizations": count, "shots_per_randomization": each}
        return numbers | {"enable_measure": True} if self._turns_on else numbers

    def billed_shots(self, shots: int) -> int:
        """Return the shots that IBM runs for one circuit."""
        if not self._is_on:
            return shots
        count, each = self._split(shots)
        return count * each

    def _split(self, shots: int) -> tuple[int, int]:
        """Return the number of randomisations, and the shots of each."""
        stated = (getattr(self.options, name, None) for name in ("num_randomizations", "shots_per_randomization"))
        count, each = (int(value) if isinstance(value, Integral) else 0 for value in stated)
        if count or each:
            return count or -(-shots // each), each or -(-shots // count)
        candidates = range(min(shots, _FEWEST_RANDOMISATIONS), _MOST_RANDOMISATIONS + 1)
        count = next((count for count in candidates if shots % count == 0), _USUAL_RANDOMISATIONS)
        return count, shots // count  # With no divisor there are over 1,024 shots, so under 3% of them are lost.


def _seeds(sampler: Any, backend: Any) -> Iterator[tuple[Any, str, int]]:
    """Yield the owner, the name and the value of each attribute that holds a simulator's seed.

    Qiskit's simulators start again from their seed in every job, and some in every circuit. All programs would then
    share their shot noise, which the interval takes to be independent, so each job is given a seed of its own.
    """
    options = getattr(sampler, "options", None)
    owners = (options, getattr(options, "simulator", None), getattr(backend, "options", None))
    for owner, name in ((sampler, "_seed"), *((owner, "seed_simulator") for owner in owners)):
        if isinstance(value := getattr(owner, name, None), int | np.integer):
            yield owner, name, int(value)
    if "seed_simulator" in (getattr(options, "run_options", None) or ()):
        raise InputError("a seed in run_options would give all jobs the same shot noise; give it as SamplerV2(seed=…)")
