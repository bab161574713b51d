"""An output option replaces an earlier report, and no other file."""

import pytest

from tests.jobs.bundle.jobs import contents

JOB = "'0.6 X0 + 0.4 Z0' --observable Z0 --steps 8 --circuits 4 --shots 100 --seed 1"
COUNTS = "program,outcome,count\nn0-s0-t{0},0,90\nn0-s0-t{0},1,10\nn0-s0-t{1},0,92\nn0-s0-t{1},1,8\n"


def test_counts_that_a_shell_pattern_puts_after_csv_survive(run, tmp_path):
    run(f"compile {JOB} --time 0.5 --out b")
    (tmp_path / "day1.csv").write_text(COUNTS.format(0, 1))
    (tmp_path / "day2.csv").write_text(COUNTS.format(2, 3))
    before = contents(tmp_path)
    assert "day1.csv exists and is not a report" in run("combine b --csv day1.csv day2.csv", 2).err
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("option", "content"),
    [
        ("--csv mine.csv", b"coefficient,term\n1.0,Z0\n"),
        ("--html mine.html", b"<!doctype html>\n<p>My notes</p>"),
        ("--html counts.json", b'{"00": 5}'),
        ("--logical-counts counts.json", b'{"00": 5}'),
        ("--logical-counts counts.json", b"[1, 2]"),
        ("--csv binary.npy", b"\x93NUMPY\xff\xfe"),
    ],
)
def test_no_option_replaces_a_users_file(run, tmp_path, option, content):
    (file := tmp_path / option.split()[1]).write_bytes(content)
    assert "is not a report" in run(f"estimate {JOB} --time 0.5 {option}", 2).err
    assert file.read_bytes() == content


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_a_plot_replaces_our_own_and_not_a_users(run, tmp_path, kind):
    import matplotlib.figure

    figure = matplotlib.figure.Figure()
    figure.add_subplot()
    figure.savefig(tmp_path / f"mine.{kind}")
    assert "is not a report" in run(f"run {JOB} --time 0.5 --plot mine.{kind}", 2).err
    for _ in range(2):
        run(f"run {JOB} --time 0.5 --plot ours.{kind}")


@pytest.mark.parametrize("when", ["--time 0.5", "--times 0.2,0.5"])
def test_every_command_can_write_its_report_again(run, when):
    run(f"compile {JOB} {when} --out b")
    run("simulate b --seed 1")
    run(f"compile '0.6 X0 + 0.4 Z0' --observable Z0 --epsilon 0.3 {when} --rounds --out r")
    run("simulate r --seed 1")
    for line in ("report b", "combine b", "verify b", "extend r --dry-run", "targets", "inspect Z0"):
        for _ in range(2):
            run(f"{line} --csv {line.split()[0]}.csv")
    for _ in range(2):
        run("verify b --html page.html")
        run("report b --logical-counts logical.json")
