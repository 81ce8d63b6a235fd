"""The library's saves and the command's drafts, which share one writer."""

import os
import sys

import pytest

from mttdl_fast._cli.output.files import draft_of
from mttdl_fast._io.atomic import save_text, write_atomically
from mttdl_fast.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="It needs links and modes")


def save_by_draft(path, text):
    with draft_of(path) as draft:
        assert draft.suffix == path.suffix
        draft.write_text(text, "utf-8")


@pytest.fixture
def target(tmp_path):
    (path := tmp_path / "old.json").write_text("old")
    path.chmod(0o640)
    return path


@pytest.mark.parametrize("save", [save_text, save_by_draft])
def test_a_link_is_followed_and_the_mode_kept(save, target):
    (link := target.with_name("link.csv")).symlink_to(target)
    save(link, "né")
    assert link.is_symlink() and target.read_bytes() == "né".encode()
    assert target.stat().st_mode & 0o777 == 0o640
    assert sorted(target.parent.iterdir()) == [link, target]


@pytest.mark.parametrize("save", [save_text, save_by_draft])
def test_the_content_is_flushed_before_it_has_the_name(save, target, monkeypatch):
    seen = []
    monkeypatch.setattr(
        os, "fsync", lambda x: seen.append((os.fstat(x).st_size, target.read_text()))
    )
    save(target, "newer")
    assert seen == [(5, "old")]


@pytest.mark.parametrize("save", [save_text, save_by_draft])
def test_an_interruption_leaves_only_the_old_file(save, target, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        save(target, "new")
    assert list(target.parent.iterdir()) == [target] and target.read_text() == "old"


def test_a_path_that_cannot_be_written(tmp_path):
    absent = tmp_path / "absent/a.json"
    with pytest.raises(FileNotFoundError, match="cannot be written: its folder does not exist"):
        save_text(absent, "")
    with pytest.raises(FileNotFoundError):
        write_atomically(absent, b"")
    with pytest.raises(InputError, match=r"a\.json cannot be written"):
        save_by_draft(absent, "")
    with pytest.raises(OSError, match="cannot be written: it exists and is not a regular file"):
        save_text(tmp_path, "")
    with pytest.raises(InputError, match="cannot be written"):
        save_text(tmp_path / "a\0b", "")
