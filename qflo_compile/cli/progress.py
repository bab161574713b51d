"""The progress of a command: one bar on a terminal, and a few lines in a log."""

import functools
import sys
import time
from collections.abc import Callable
from typing import Any

from qflo_compile.base.progress import Progress

_SECONDS_BEFORE_BAR = 0.5
_SECONDS_BEFORE_LOG = 5.0
# A step that has reported nothing for this long lets a step inside it be shown.
_SECONDS_OF_SILENCE = 10.0


class ProgressDisplay:
    """Shows the outermost step that is under way. Steps inside it, and steps that end quickly, are not shown."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._started = self._heard = self._under_way = clock()
        self._log_after = _SECONDS_BEFORE_LOG
        self._step: object | None = None
        self._bar: Any = None

    def step(self, label: str) -> Progress:
        """Return the callback of a new step."""
        return functools.partial(self._report, object(), label)

    def clear(self) -> None:
        """Take the bar off the terminal, so that something else can be printed. The next report brings it back."""
        if self._bar:
            self._bar.stop()
            self._bar = None

    def _report(self, step: object, label: str, done: int, total: int) -> None:
        now = self._clock()
        if step is not self._step:
            is_busy = self._step is not None and now - self._heard < _SECONDS_OF_SILENCE
            if is_busy or total <= 1 or done >= total:
                return
            self.clear()
            self._step = step
            self._under_way = now
        elif done <= 1:  # The first item may have waited for numba, which says nothing of the step's length.
            self._under_way = now
        self._heard = now
        if done >= total:
            self._step = None
            self.clear()
        elif sys.stderr.isatty():
            if now - self._started >= _SECONDS_BEFORE_BAR:
                self._draw(label, done, total)
        elif now - self._started >= self._log_after and now - self._under_way >= _SECONDS_BEFORE_LOG:
            self._log_after = 2 * (now - self._started)  # So an hour's run logs about ten lines.
            print(f"{label}: {done:,} of {total:,}", file=sys.stderr, flush=True)

    def _draw(self, label: str, done: int, total: int) -> None:
        if self._bar is None:
            import rich.console
            import rich.progress

            columns = (*rich.progress.Progress.get_default_columns(), rich.progress.MofNCompleteColumn())
            console = rich.console.Console(stderr=True)
            self._bar = rich.progress.Progress(
                *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
            )
            self._bar.add_task(label, completed=done, total=total)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done, total=total)
