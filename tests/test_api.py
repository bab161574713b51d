import doctest
import inspect
import pickle
import re
import subprocess
import sys
from dataclasses import fields, is_dataclass
from operator import attrgetter
from typing import get_args

import pytest

import qflo_compile as qflo
from estimators.fault_tolerant import T_COUNT_MODELS, TCountName
from qflo_compile.compiler.targets.dialect import Format
from qflo_compile.compiler.targets.registry import TARGETS, TargetName
from qflo_compile.planning.methods import registry
from tests.jobs.bundle.jobs import small_job
from tests.reference import ROOT
from tests.released import api_0_1, api_0_2

NAMES = [name for name in qflo.__all__ if name != "__version__"]
CLASSES = [name for name in NAMES if name[0].isupper()]
FUNCTIONS = [name for name in NAMES if name not in CLASSES]
METHODS = (
    "Bundle.programs CurveBundle.programs CurveJob.programs Job.program Job.programs Job.slot PauliSum.pairs "
    "PauliSum.to_cirq Plan.to_dict Program.to_braket Program.to_cirq Program.to_qiskit"
).split()
# Arguments whose text is the user's own, and no choice from a list.
FREE_TEXT = {
    "active_orbitals",
    "active_space",
    "device_name",
    "profile",
    "bundle",
    "done",
    "key",
    "max_size",
    "name",
    "observable_key",
    "out",
    "path",
}


def section(function, title):
    found = re.search(rf"^{title}:\n((?: +.*\n)+)", inspect.getdoc(function), re.MULTILINE)
    return found[1] if found else ""


def members(kind):
    return {*dir(kind), *(field.name for field in fields(kind))}


def test_the_lazy_names_are_the_public_ones():
    assert sorted(name for names in qflo._MODULES.values() for name in names) == sorted(NAMES)
    for_type_checkers = re.findall(
        r"^    from \S+ import (.*)", inspect.getsource(qflo).split("\ndef ")[0], re.MULTILINE
    )
    assert sorted(", ".join(for_type_checkers).split(", ")) == sorted(NAMES)
    with pytest.raises(AttributeError):
        _ = qflo.misspelt


@pytest.mark.parametrize("name", NAMES)
def test_the_manual_has_each_public_name(name):
    assert re.search(rf"`{name}[`(]", (ROOT / "docs/reference/api.md").read_text())


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_has_a_docstring_of_its_own_whose_attributes_exist(name):
    kind = getattr(qflo, name)
    assert kind.__doc__
    assert not kind.__doc__.startswith(f"{name}(")  # What dataclass writes in place of a missing one.
    if is_dataclass(kind):
        described = re.findall(r"^    (\w+):", inspect.getdoc(kind).partition("Attributes:\n")[2], re.MULTILINE)
        assert set(described) <= members(kind)


@pytest.mark.parametrize("name", FUNCTIONS + METHODS)
def test_a_function_describes_each_argument_and_its_result_and_has_an_example(name):
    function = attrgetter(name)(qflo)
    arguments = set(inspect.signature(function).parameters) - {"self"}
    assert set(re.findall(r"^    \**(\w+): \S", section(function, "Args"), re.MULTILINE)) == arguments
    assert section(function, "Returns")
    examples = doctest.DocTestParser().get_examples(function.__doc__)
    assert any(f"{name.rpartition('.')[2]}(" in example.source for example in examples)
    assert any(example.want for example in examples)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_string_option_lists_its_choices(name):
    parameters = inspect.signature(getattr(qflo, name)).parameters.values()
    assert all(each.annotation is not each.empty for each in parameters)
    texts = {each.name for each in parameters if re.search(r"(^|\| |')str( \||'|$)", str(each.annotation))}
    assert texts <= FREE_TEXT


def test_the_listed_choices_are_those_that_work():
    assert get_args(registry.MethodName) == registry.NAMES
    assert get_args(TCountName) == tuple(T_COUNT_MODELS)
    assert get_args(TargetName) == tuple(TARGETS)
    assert set(get_args(Format)) == {format for target in TARGETS.values() for format in target.formats}


@pytest.mark.parametrize("name", [*FUNCTIONS, "Bundle.programs", "Job.programs"])
def test_the_type_of_a_result_is_public(name):
    function = inspect.unwrap(attrgetter(name)(qflo))
    returned = inspect.signature(function).return_annotation
    assert returned is not inspect.Signature.empty
    known = vars(sys.modules[function.__module__])
    for word in re.findall(r"\w+", getattr(returned, "__name__", str(returned))):
        if getattr(known.get(word), "__module__", "").startswith(("qflo_compile", "estimators")):
            assert getattr(qflo, word) is known[word]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_can_be_sent_to_a_process_pool(name):
    assert pickle.loads(pickle.dumps(getattr(qflo, name))) is getattr(qflo, name)


@pytest.mark.parametrize(
    ("released_api", "name"),
    [(api, name) for api in (api_0_1, api_0_2) for name, _ in inspect.getmembers(api, inspect.isfunction)],
)
def test_a_released_call_still_binds_alike(released_api, name):
    released, present = (dict(inspect.signature(getattr(api, name)).parameters) for api in (released_api, qflo))
    for place, each in enumerate(released.values()):
        assert present[each.name].kind == each.kind
        if each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD):
            assert list(present)[place] == each.name
        if each.default is not each.empty and (name, each.name) != ("make_plan", "method"):
            assert present[each.name].default == each.default
    added = [each for name, each in present.items() if name not in released and each.kind != each.VAR_KEYWORD]
    assert [each.name for each in added if each.default is each.empty] == []


def test_the_default_method_is_still_qflo():
    assert small_job().plan.method == "qflo"


@pytest.mark.parametrize("released_api", [api_0_1, api_0_2])
def test_the_released_attributes_still_work(released_api, tmp_path):
    job = small_job(circuits=2)
    bundle = qflo.write_bundle(job, tmp_path, workers=1)
    values = [job, job.problem, job.problem.hamiltonian, job.plan, job.compiler, job.slot(0), job.program(0), bundle]
    values += [qflo.report(bundle), qflo.verify(bundle, workers=1), next(qflo.batches(bundle))]
    values += [qflo.simulate(bundle, seed=1, workers=1), qflo.combine(bundle)]
    assert {type(value) for value in values} >= {getattr(qflo, name) for name in released_api.ATTRIBUTES}
    for value in values:
        for path in released_api.ATTRIBUTES.get(type(value).__name__, "").split():
            found = value
            for step in path.split("."):
                found = found[int(step)] if step.isdigit() else getattr(found, step.removesuffix("()"))
                found = found() if step.endswith("()") else found
            assert found is not None, path
    for name, attributes in released_api.SLOW_ATTRIBUTES.items():
        assert set(attributes.split()) <= members(getattr(qflo, name))


@pytest.mark.parametrize(
    ("call", "way_out"),
    [
        *((lambda job, f=f: f("out"), "open_bundle") for f in (qflo.report, qflo.verify, qflo.simulate, qflo.combine)),
        (lambda job: list(qflo.batches("out")), "open_bundle"),
        (lambda job: qflo.estimate(job.plan), "make_job"),
        (lambda job: qflo.write_bundle(job.plan, "out"), "make_job"),
        (lambda job: qflo.make_plan(job.problem.hamiltonian, epsilon=0.1), "read_problem"),
        (lambda job: qflo.make_plan(job.problem, epsilon=0.1, compiler="ionq"), "make_compiler"),
        (lambda job: qflo.compare("heisenberg:4", epsilon=0.1), "read_problem"),
        (lambda job: qflo.make_job(job.plan, job.problem), "read_problem"),
        (lambda job: qflo.make_job(job.problem, job.plan, 7), "make_compiler"),
        (lambda job: qflo.make_job(job.problem, qflo.make_plan(job.problem, epsilon=1, compiler=job.compiler)), "too"),
    ],
)
def test_a_wrong_argument_is_told_where_the_right_one_comes_from(call, way_out):
    with pytest.raises(qflo.InputError, match=way_out):
        call(small_job())


def test_the_imports_in_the_released_manuals_still_work():
    script = (
        "from qflo_compile.targets.dialect import OpenQasm\n"
        "from qflo_compile.targets.gates import ANY_ANGLE, PRX, ZZ, AngleRule, NativeGate\n"
        "from qflo_compile.targets.target import Target\n"
        "import qflo_compile\n"
        "print(Target is qflo_compile.Target)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT).stdout == "True\n"
