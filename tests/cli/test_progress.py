import io
import sys

from qflo_compile.cli.progress import ProgressDisplay


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_an_hours_run_logs_a_few_lines_of_its_outermost_step(capsys):
    display = ProgressDisplay(clock := Clock())
    outer = display.step("Programs run")
    for done in range(3601):
        clock.now = done
        outer(done, 3600)
        if done < 3600:
            display.step("Inner step")(1, 2)
    lines = capsys.readouterr().err.splitlines()
    assert lines == [f"Programs run: {6 * 2**power:,} of 3,600" for power in range(10)]


def test_quick_steps_and_steps_of_one_item_log_nothing(capsys):
    display = ProgressDisplay(clock := Clock())
    quick = display.step("Quick")
    for done in range(4):
        quick(done, 3)
    clock.now = 100
    display.step("Measurement settings tried")(0, 1)
    assert not capsys.readouterr().err


def test_a_terminal_gets_one_bar_which_is_then_removed(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    display = ProgressDisplay(clock := Clock())
    clock.now, outer = 1, display.step("Programs written")
    outer(1, 4)
    display.step("Inner step")(1, 2)
    outer(4, 4)
    assert "Programs written" in terminal.getvalue() and "Inner" not in terminal.getvalue()
    assert terminal.getvalue().endswith("\x1b[2K")
