import subprocess
import sys
import zipfile

from tests.reference import ROOT


def test_the_wheel_holds_every_module_the_type_markers_and_the_command(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    sources = {
        path.relative_to(ROOT).as_posix()
        for package in ("qflo_compile", "estimators")
        for pattern in ("*.py", "py.typed")
        for path in (ROOT / package).rglob(pattern)
    }
    with zipfile.ZipFile(next(tmp_path.glob("qflo_compile-*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == sources
        (scripts,) = (name for name in wheel.namelist() if name.endswith("entry_points.txt"))
        assert b"qflo = qflo_compile.cli:main" in wheel.read(scripts)
