import shutil
import subprocess
import sys

import pytest

from qflo_compile.base import jit
from tests.reference import ROOT


def python(code, folder):
    return subprocess.run([sys.executable, "-B", "-c", code], cwd=folder, capture_output=True, text=True, check=True)


def test_a_cached_kernel_follows_an_edit_to_a_function_that_it_calls(tmp_path):
    package = tmp_path / "qflo_compile"
    (package / "base").mkdir(parents=True)
    (package / "__init__.py").touch()
    for name in ("jit.py", "notices.py"):
        shutil.copy(ROOT / "qflo_compile/base" / name, package / "base")
    (package / "caller.py").write_text(
        f"from {jit.__name__} import kernel\nfrom qflo_compile.callee import sign\n"
        "@kernel\ndef run():\n    return sign()\n"
    )
    printed = []
    for sign in (1, 1, -1):
        (package / "callee.py").write_text(
            f"from {jit.__name__} import inner\n@inner\ndef sign():\n    return {sign}\n"
        )
        printed.append(python("from qflo_compile.caller import run; print(run(), len(run.stats.cache_hits))", tmp_path))
    assert [each.stdout.split() for each in printed] == [["1", "0"], ["1", "1"], ["-1", "0"]]


@pytest.mark.parametrize("coupling", [None, "line"])
def test_warming_up_compiles_the_slow_kernels_for_the_types_that_programs_use(coupling):
    code = f"""
import qflo_compile as qflo
from qflo_compile.compiler import warm_up
from qflo_compile.compiler.passes.blocks.resynthesis import _replace_blocks
from qflo_compile.compiler.passes.frame.decouple import decouple
from qflo_compile.compiler.passes.free_start import _change_basis
from qflo_compile.compiler.passes.ladder import _ladders
from qflo_compile.compiler.passes.merge import _merge
from qflo_compile.compiler.targets.lowering import _lower

def signatures():
    slow = _merge, _change_basis, _ladders, decouple, _replace_blocks, warm_up.beam_search, _lower
    return [len(each.signatures) for each in slow]

for half in (warm_up.first_half, warm_up.second_half):
    half(fast=False, coupled={coupling is not None})
print(signatures())
qflo.compile_rotations([("XYZX", 0.1), ("ZZXX", 0.2), ("YIIY", 0.3)] * 4, coupling={coupling!r}, target="ionq")
problem = qflo.read_problem("heisenberg:4", time=1, observable="Z0", state="0101")
plan, compiler = qflo.make_plan(problem, steps=[20], circuits=1), qflo.make_compiler(problem, coupling={coupling!r})
qflo.make_job(problem, plan, compiler, seed=1).program(0)
print(signatures())
"""
    assert python(code, ROOT).stdout.splitlines() == [str([1] * 7)] * 2


KERNEL = "from qflo_compile.base.jit import kernel\n@kernel\ndef one():\n    return 1\n"


def test_kernels_run_where_no_cache_can_be_written_and_the_way_out_is_named_once(tmp_path, monkeypatch):
    (tmp_path / "ours.py").write_text(KERNEL + "@kernel\ndef two():\n    return 2\n")
    (tmp_path / "__pycache__").touch()  # A file where each folder should be stops even root.
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    run = python("import ours; print(ours.one() + ours.two())", tmp_path)
    assert (run.stdout, run.stderr.count("NUMBA_CACHE_DIR")) == ("3\n", 1)


def test_the_host_programs_numba_code_is_neither_announced_nor_compiled_with_collection_paused(tmp_path, monkeypatch):
    (tmp_path / "ours.py").write_text(KERNEL)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    code = """
import gc, numba, ours
from numba.extending import overload
from qflo_compile.base.notices import compile_listeners

compile_listeners.add(lambda: print("announced"))
def probe(): ...
overload(probe)(lambda: print("collecting", gc.isenabled()) or (lambda: 0))
numba.njit(lambda: probe())()
ours.one()
print("collecting", gc.isenabled())
"""
    assert python(code, tmp_path).stdout.splitlines() == ["collecting True", "announced", "collecting True"]
