import pytest

import qflo_compile as qflo
from tests.jobs.bundle.jobs import contents, small_job


def write_shards(folder, parts, count=3, **options):
    for part in parts:
        qflo.write_bundle(small_job(**options), folder, shard=(part, count))


@pytest.mark.parametrize("archive", [False, True])
@pytest.mark.parametrize("count", [1, 4, 8])
def test_joined_shards_equal_one_run(tmp_path, archive, count):
    job = small_job()
    qflo.write_bundle(job, tmp_path / "whole", archive=archive)
    for part in range(count, 0, -1):
        qflo.write_bundle(job, tmp_path / "out", archive=archive, shard=(part, count))
    qflo.join_shards(tmp_path / "out")
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


def test_a_missing_shard_is_named_and_shards_cannot_pass_for_a_bundle(tmp_path):
    write_shards(tmp_path, [1, 3])
    with pytest.raises(qflo.InputError, match="shard 2/3 is missing"):
        qflo.join_shards(tmp_path)
    for folder in (tmp_path, tmp_path / "shard-1-of-3"):
        with pytest.raises(qflo.InputError, match="qflo join"):
            qflo.open_bundle(folder)


def test_a_shard_of_another_job_is_named(tmp_path):
    write_shards(tmp_path, [1, 3])
    write_shards(tmp_path, [2], seed=4)
    before = contents(tmp_path)
    with pytest.raises(qflo.InputError, match=r"shard-2-of-3.*seed"):
        qflo.join_shards(tmp_path)
    assert contents(tmp_path) == before


def test_a_damaged_shard_stops_the_join_until_it_is_mended(tmp_path):
    write_shards(tmp_path, [1, 2, 3])
    (tmp_path / "shard-2-of-3/programs/000001/n0-s0-t2.qasm").write_text("cut")
    with pytest.raises(qflo.InputError, match="n0-s0-t2"):
        qflo.join_shards(tmp_path)
    write_shards(tmp_path, [2])
    assert len(list(qflo.join_shards(tmp_path).programs())) == 10


def test_shards_mend_a_damaged_bundle_rather_than_being_thrown_away(tmp_path):
    qflo.write_bundle(small_job(), tmp_path)
    expected = contents(tmp_path)
    (tmp_path / "programs/000001/n0-s0-t2.qasm").unlink()
    write_shards(tmp_path, [1, 2, 3])
    qflo.join_shards(tmp_path)
    assert contents(tmp_path) == expected
