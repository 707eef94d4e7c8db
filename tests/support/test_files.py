import errno

import pytest

from satcache_env import InputError
from satcache_env.support.files import replacing


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    def write_until_the_disk_is_full():
        with replacing(path) as draft:
            draft.write_text("half")
            raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(InputError, match=r"Cannot write .*result.json: No space left"):
        write_until_the_disk_is_full()
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
