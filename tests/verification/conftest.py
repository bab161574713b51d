import pytest


@pytest.fixture(autouse=True)
def quick_grammar(monkeypatch):
    """The reference parser takes milliseconds a line, and these tests verify some hundreds of bundles."""
    monkeypatch.setattr("qflo_compile.verification.grammar.LINES_AT_EACH_END", 10)
