"""Notes: everything that qflo tells a user beside an answer, short of refusing the input.

A kind of note is declared once, with its wording, beside the code that raises it. Programs decide what to do with a
note from its ``code``, ``severity`` and ``values``, and never from its text.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

Severity = Literal["detail", "info", "warning", "error"]
"""A ``detail`` is shown only on request, and ``info`` by default. A ``warning`` bears on what the answer means or on
what it will cost. An ``error`` says that the answer cannot be trusted, or that the job cannot run."""


class Note(str):
    """A sentence for the user. It is a string, so it prints, compares and goes into JSON as its text.

    Attributes:
        code: Names the kind of note, and stays the same when the wording changes.
        severity: How much it matters.
        values: The figures and names that its wording was filled in with.
    """

    code: str
    severity: Severity
    values: Mapping[str, Any]

    def __new__(
        cls, text: str, code: str = "stored", severity: Severity = "info", values: Mapping[str, Any] | None = None
    ) -> Note:
        """Make a note from its text. Without a code, it is one that a file kept as text alone."""
        note = super().__new__(cls, text)
        note.code, note.severity, note.values = code, severity, dict(values or {})
        return note

    @property
    def topic(self) -> Hashable:
        """What two notes share when they say the same of the same things, and differ at most in their figures."""
        if self.code == "stored":
            return str(self)
        named = ((name, value) for name, value in self.values.items() if not isinstance(value, Real))
        return self.code, tuple((name, value.topic if isinstance(value, Note) else str(value)) for name, value in named)

    def about(self, subject: str) -> Note:
        """Return the note with the observable, time or file that it concerns in front of its text."""
        subjects = (subject, *self.values.get("about", ()))
        return Note(f"{subject}: {self}", self.code, self.severity, {**self.values, "about": subjects})

    def to_dict(self) -> dict[str, Any]:
        """Return the note as JSON data, from which ``Note(**data)`` makes it again."""
        plain = {name: each if isinstance(each, int | float) else str(each) for name, each in self.values.items()}
        return {"text": str(self), "code": self.code, "severity": self.severity, "values": plain}


@dataclass(frozen=True)
class NoteKind:
    """The wording of one kind of note. Calling it with the values fills that in.

    Pass figures as numbers and names as strings. Notes that differ only in their numbers are shown once for a curve.

    >>> few_shots = NoteKind("few-shots", "warning", "{name} has only {shots:,} shots.")
    >>> note = few_shots(name="Z2", shots=1000)
    >>> print(note, note.code, note.values["shots"])
    Z2 has only 1,000 shots. few-shots 1000
    >>> note.topic == few_shots(name="Z2", shots=7).topic, note.topic == few_shots(name="Z3", shots=1000).topic
    (True, False)
    """

    code: str
    severity: Severity
    wording: str

    def __call__(self, **values: Any) -> Note:
        return Note(self.wording.format(**values), self.code, self.severity, values)


def as_note(text: str, severity: Severity = "info") -> Note:
    """Return a note as it is, and make one of a text that a file kept."""
    return text if isinstance(text, Note) else Note(text, severity=severity)


def of_severity(notes: Iterable[str], *severities: Severity) -> tuple[Note, ...]:
    """Return the notes of these severities, each once and in their order."""
    return tuple(note for note in map(as_note, dict.fromkeys(notes)) if note.severity in severities)
