import inspect

import pytest

import qflo_compile as qflo
from tests.reference import ROOT

NAMES = [name for name in qflo.__all__ if name != "__version__"]


def test_the_lazy_names_are_the_public_ones():
    assert sorted(name for names in qflo._MODULES.values() for name in names) == sorted(NAMES)
    with pytest.raises(AttributeError):
        _ = qflo.misspelt


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_is_documented(name):
    value = getattr(qflo, name)
    assert inspect.getdoc(value)
    assert inspect.isclass(value) or ">>>" in value.__doc__
    assert f"`{name}" in (ROOT / "docs/api.md").read_text()
