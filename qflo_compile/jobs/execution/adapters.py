"""Recognise the executor that a user already has."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.execution.executor import Executor
from qflo_compile.jobs.execution.states import is_a
from qflo_compile.jobs.execution.vendors.braket import braket_executor
from qflo_compile.jobs.execution.vendors.cirq import cirq_executor, google_executor
from qflo_compile.jobs.execution.vendors.ionq import ionq_executor
from qflo_compile.jobs.execution.vendors.qiskit import qiskit_executor


def as_executor(
    given: Any, *, retrieve: Callable[[str], Any] | None, twirl_readout: bool = False, device_name: str | None = None
) -> Executor:
    """Return the executor for a function, a Qiskit ``SamplerV2``, a ``cirq.Sampler`` or a Braket device.

    Args:
        given: The user's object.
        retrieve: Replaces the object's own way to find a job by its id.
        twirl_readout: Have IBM's service twirl the measurements, unless the sampler says whether it should.
        device_name: Replaces the name under which the folder records the executor.
    """
    if isinstance(given, type):
        raise InputError(f"executor must be an object, got the class itself; pass {given.__name__}(...)")
    if device_name is not None and not (isinstance(device_name, str) and device_name):
        raise InputError(f"device_name must be a string, got {device_name!r:.60}")
    if is_a(given, "BaseSamplerV2"):
        executor = qiskit_executor(given, twirl_readout=twirl_readout)
    elif hasattr(given, "run_sweep") and hasattr(given, "run_batch"):
        executor = _cirq_sampler(given)
    elif is_a(given, "Emulator") or (hasattr(given, "run") and hasattr(getattr(given, "properties", None), "paradigm")):
        executor = braket_executor(given)
    else:
        executor = _function(given)
    return replace(executor, retrieve=retrieve or executor.retrieve, name=device_name or executor.name)


def _cirq_sampler(sampler: Any) -> Executor:
    if any(kind.__module__.startswith("cirq_ionq") for kind in type(sampler).__mro__):
        return ionq_executor(sampler)
    return google_executor(sampler) if getattr(sampler, "processor", None) else cirq_executor(sampler)


def _function(function: Any) -> Executor:
    if not callable(function):
        hint = "; wrap a Qiskit backend, as in SamplerV2(mode=backend)" if is_a(function, "Backend") else ""
        raise InputError(
            "executor must be a function of (programs, shots), a Qiskit SamplerV2, a cirq.Sampler or a Braket device, "
            f"got a {type(function).__name__}{hint}"
        )
    try:
        with suppress(ValueError):  # Some built-in callables show no signature.
            inspect.signature(function).bind([], 1)
    except TypeError as error:
        raise InputError(
            f"an executor is called as executor(programs, shots), and returns one result for each program; {error}"
        ) from error
    return Executor(function, name="a function", former_name="a function")
