"""The README and the manual, run as a reader would run them."""

import re
import runpy
import shlex
import shutil

import pytest
import typer

from qflo_compile.cli import main
from qflo_compile.cli.app import app
from tests.jobs.bundle.jobs import contents
from tests.reference import ROOT

PAGES = [ROOT / "README.md", *sorted(page for page in (ROOT / "docs").rglob("*.md") if page.parent.name != "vendors")]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_console(block, capsys):
    """Run each `$ qflo` line. The lines shown under it must be in what it prints, where … stands for anything."""
    for entry in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, _, shown = entry.partition("\n")
        program, *arguments = shlex.split(line, comments=True)
        assert program == "qflo"
        status = main(arguments)
        out, err = capsys.readouterr()
        assert status == (2 if shown.startswith("Error") else 0), (line, err)
        for piece in re.split(r"…|\n", shown):
            assert " ".join(piece.split()) in " ".join((out + err).split()), line


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # Starting workers would cost more than these examples do.
    names = {}
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        else:
            run_console(block, capsys)


def test_links_lead_somewhere_and_every_page_is_linked():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    linked = set()
    for page in pages:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)$", path.read_text(), re.MULTILINE)
                assert anchor in {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}, (
                    page.name
                )
            linked.add(path)
    assert set(pages[1:]) <= linked


def test_the_command_reference_has_every_flag_and_the_manual_no_other():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for each in command.params for flag in each.opts if flag.startswith("--")}
    reference = set(re.findall(r"--[a-z][a-z-]+", (ROOT / "docs/reference/commands.md").read_text()))
    assert reference - {"--help", "--version"} == flags


def test_the_example_bundle_is_what_its_command_writes(tmp_path, monkeypatch):
    (line,) = re.findall(
        r"^qflo (compile .*) --out qasm_out/example", (ROOT / "docs/reference/bundle.md").read_text(), re.MULTILINE
    )
    monkeypatch.chdir(ROOT)
    assert main([*shlex.split(line), "--out", str(tmp_path)]) == 0
    (tmp_path / ".lock").unlink(missing_ok=True)
    assert contents(tmp_path).items() <= contents(ROOT / "qasm_out/example").items()


def test_the_papers_experiment_shows_extrapolation_winning_down_to_the_shot_noise(tmp_path, capsys):
    runpy.run_path(str(ROOT / "examples/paper_experiment.py"))["main"](str(tmp_path / "figure.png"))
    rows = {
        int(n): (float(a), float(b)) for n, a, b in re.findall(r"(\d+) +(0\.\d+) +(0\.\d+)", capsys.readouterr().out)
    }
    assert min(plain / extrapolated for steps, (plain, extrapolated) in rows.items() if 1000 < steps < 5000) > 10
    assert rows[12_800][1] == pytest.approx(3 * (1 - 0.33578**2) ** 0.5 / 1e4, rel=0.15)
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
