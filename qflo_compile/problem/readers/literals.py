"""JSON, and Python's lists and dictionaries as it prints them, to plain values. Nothing is ever evaluated."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import MAX_TERMS
from qflo_compile.problem.readers.numerals import NUMBER, parse_number
from qflo_compile.problem.readers.text import MAX_NESTING, SHORTENED, line_at, quoted

MAX_VALUES = 3 * MAX_TERMS

_CHUNK = 2**20
_TOKEN = re.compile(
    rf"\s*+(?:(?P<string>'[^'\n]*+'|\"[^\"\\\n]*+(?>(?:\\.[^\"\\\n]*+){{0,1000}})\")"
    # pytket prints a factor as Xq[0], and a complex coefficient as SymPy does.
    r"|(?P<factor>[IXYZ][a-z]\w*+\[[0-9, ]{1,60}+\])"
    rf"|(?P<sympy>[-+]?{NUMBER}(?: [-+] {NUMBER})?\*I\b)|(?P<number>[-+]?{NUMBER})"
    r"|(?P<comment>(?:#|//)[^\n]*+)|(?P<name>[A-Za-z_][\w.]*+)(?P<suffix>\(| *+=)?|(?P<mark>\.\.\.|.|\Z))"
)
_CLOSING = {"[": "]", "(": ")", "{": "}"}
_CONSTANTS = {"true": True, "false": False, "null": None, "none": None}
# Calls that only wrap their first argument.
_WRAPPERS = ("array", "tensor", "frozenset", "str_", "PauliList", "PauliSum", "LinearDict", "OrderedDict", "Counter")
_QISKIT_CALL = re.compile(r"Sparse(?:PauliOp|Observable)(?:\.from_(?:sparse_)?list)?")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


class _RepeatedKeyError(Exception):
    pass


def parse_literal(text: str, name: str, *, start: int = 0, several: bool = False) -> Any:
    """Read the one value that ``text[start:]`` holds. JSON's arrays become lists, and Python's sequences tuples.

    With ``several``, values that follow one another, as in JSON Lines, are given as a tuple.

    >>> parse_literal('{"XX": [0.5, 0]}', "h.json"), parse_literal("[('XX', np.complex128(0.5+0j))]", "h.txt")
    ({'XX': [0.5, 0]}, (('XX', (0.5+0j)),))
    """
    if sum(text.count(mark) for mark in ",[{") > MAX_VALUES:
        raise InputError(f"{name}: there are more values than the limit of {MAX_VALUES:,}")
    if not _nested_too_deep(text):
        try:
            return json.loads(text[start:], object_pairs_hook=_unique_keys)
        except (ValueError, RecursionError, _RepeatedKeyError):
            pass  # The slower reader takes more than JSON does, and names the line of what it refuses.
    return _Reader(text, name, start).read(several)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        raise _RepeatedKeyError
    return mapping


def _nested_too_deep(text: str) -> bool:
    if "\\" in text:
        text = text.replace("\\\\", "").replace('\\"', "")
    depth = quotes = 0
    for start in range(0, len(text), _CHUNK):
        kept = text[start : start + _CHUNK].encode("ascii", "ignore").translate(None, _NOT_STRUCTURE)
        if len(marks := np.frombuffer(kept, np.uint8)):
            seen = quotes + np.cumsum(marks == ord('"'))
            steps = np.isin(marks, list(b"[{")).astype(int) - np.isin(marks, list(b"]}"))
            depths = depth + np.cumsum(steps * (seen % 2 == 0))
            if depths.max() > MAX_NESTING:
                return True
            depth, quotes = depths[-1], seen[-1]
    return False


class _Reader:
    def __init__(self, text: str, name: str, start: int) -> None:
        self._text, self._name = text, name
        self._tokens = (token for token in _TOKEN.finditer(text, start) if not token["comment"])
        self._token = next(self._tokens)

    def read(self, several: bool) -> Any:
        values = [self._value(0)]
        while self._token["mark"] != "":
            if not several:
                raise self._unexpected("the end of the file")
            if self._token["mark"] == ",":
                self._advance()
            else:
                values.append(self._value(0))
        return values[0] if len(values) == 1 else tuple(values)

    def _advance(self) -> re.Match[str]:
        token, self._token = self._token, next(self._tokens, self._token)
        return token

    def _value(self, depth: int) -> Any:
        token = self._token
        if string := token["string"]:
            self._advance()
            return string[1:-1]
        if factor := token["factor"]:
            self._advance()
            return factor[1:], factor[0]
        number = token["number"] or (token["sympy"] or "").replace("*I", "j")
        if number and (value := _number(number)) is not None:
            self._advance()
            return value
        if token["name"] and not token["suffix"]:
            if token["name"].lower() not in _CONSTANTS and not re.fullmatch(r"cirq\.[IXYZ]", token["name"]):
                raise self._unexpected("a value (text goes in quotes)")
            self._advance()
            return _CONSTANTS.get(token["name"].lower(), token["name"][-1])
        if token["suffix"] != "(" and token["mark"] not in _CLOSING:
            raise self._unexpected("a value")
        if depth == MAX_NESTING:
            raise self._refuse(token, f"brackets are nested deeper than the limit of {MAX_NESTING}")
        self._advance()
        items, keyed = self._items(_CLOSING[token["mark"] or "("], depth + 1)
        if token["name"]:
            return self._called(token, items, keyed)
        if items and keyed:
            raise self._refuse(token, "some entries in these brackets have a key and some have none")
        return keyed if keyed or (token["mark"] == "{" and not items) else items

    def _items(self, closing: str, depth: int) -> tuple[tuple[Any, ...], dict[Any, Any]]:
        """Read up to the closing bracket: the plain entries, and those with a key or a keyword."""
        items, keyed = [], {}
        while (token := self._token)["mark"] != closing:
            if token["suffix"] and token["suffix"] != "(":
                self._advance()
                keyed[token["name"]] = self._advance()["name"] if token["name"] == "dtype" else self._value(depth)
            else:
                item = self._value(depth)
                if self._token["mark"] == ":":
                    self._check_key(item, keyed, token)
                    self._advance()
                    keyed[item] = self._value(depth)
                else:
                    items.append(item)
            if self._token["mark"] == ",":
                self._advance()
            elif self._token["mark"] != closing:
                raise self._unexpected(f"',' or '{closing}'")
        self._advance()
        return tuple(items), keyed

    def _check_key(self, key: Any, keyed: dict[Any, Any], token: re.Match[str]) -> None:
        try:
            repeated = key in keyed
        except TypeError:
            raise self._refuse(token, "a dictionary cannot be a key") from None
        if repeated:
            raise self._refuse(token, f"the key {quoted(key)} comes twice, so one value would be lost; keep one")

    def _called(self, token: re.Match[str], items: tuple[Any, ...], keyed: dict[Any, Any]) -> Any:
        function = token["name"].rpartition(".")[2]
        if function in _WRAPPERS and len(items) <= 1:
            return items[0] if items else ()
        if function in ("LineQubit", "GridQubit", "NamedQubit"):
            return f"cirq.{function}({', '.join(map(repr, items))})"
        if function == "FermionicOp" and len(items) == 1:
            return {"terms": items[0]} | {key: value for key, value in keyed.items() if value is not None}
        if _QISKIT_CALL.fullmatch(token["name"]) and 1 <= len(items) <= 2:
            second = "num_qubits" if "from_" in function else "coeffs"
            return dict(zip(("paulis", second), items, strict=False)) | keyed
        raise self._refuse(
            token, f"{quoted(token['name'])} is code, which is never run; write plain numbers and labels"
        )

    def _unexpected(self, wanted: str) -> InputError:
        token = self._token
        if token["mark"] == "...":
            return self._refuse(token, SHORTENED)
        if token["mark"] == "":
            return self._refuse(token, f"the file is incomplete: it ends where {wanted} should follow")
        return self._refuse(token, f"expected {wanted}, got {quoted(token[0].strip())}")

    def _refuse(self, token: re.Match[str], cause: str) -> InputError:
        offset = token.start() if token["mark"] == "" else token.end() - 1
        return InputError(f"{line_at(self._name, self._text, offset)}: {cause}")


def _number(text: str) -> complex | None:
    digits = text[text.find("(") + 1 :].rstrip(")")
    return int(digits) if re.fullmatch(r"[-+]?[0-9]{1,18}", digits) else parse_number(text)
