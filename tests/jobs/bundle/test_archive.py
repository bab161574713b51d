"""Archives have the bytes that zipfile gives them."""

import zipfile

import numpy as np
import pytest

from qflo_compile.jobs.bundle import archive


@pytest.mark.parametrize("sizes", [[], [0, 90, 90, 4000], [70_000, 10], [10, 20, 70_000, 10], [5] * 12])
def test_an_archive_is_what_zipfile_writes(sizes, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_MOST_MEMBERS", 8)
    texts = [np.random.default_rng(size).integers(48, 58, size, np.uint8).tobytes() for size in sizes]
    members = [(f"n0-s0-t{index}.qasm", text) for index, text in enumerate(texts)]
    archive.write_archive(tmp_path / "ours.zip", iter(members))
    with zipfile.ZipFile(tmp_path / "theirs.zip", "w") as theirs:
        for name, text in members:
            member = zipfile.ZipInfo(name)
            member.create_system, member.external_attr = 3, 0o100644 << 16
            theirs.writestr(member, text, zipfile.ZIP_DEFLATED, archive.COMPRESSION_LEVEL)
    assert (tmp_path / "ours.zip").read_bytes() == (tmp_path / "theirs.zip").read_bytes()
