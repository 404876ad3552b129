import os

import pytest

from metamux_host.lib.files import atomic_output, require_new, write_text
from metamux_models.errors import MetamuxError


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "new folder" / "a.txt"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), atomic_output(path, overwrite=True) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    path = tmp_path / "a.txt"
    with pytest.raises(MetamuxError, match="--overwrite"), atomic_output(path) as draft:
        draft.write_text("mine")
        path.write_text("theirs")
    assert path.read_text() == "theirs"


def test_only_what_holds_something_is_taken(tmp_path):
    require_new(tmp_path)
    (tmp_path / "empty").touch()
    require_new(tmp_path / "empty")
    with pytest.raises(MetamuxError, match="already exists"):
        require_new(tmp_path)


def test_links_and_pipes_are_written_through(tmp_path):
    link, pipe = tmp_path / "link", tmp_path / "pipe"
    link.symlink_to("target")
    write_text(link, "text")
    assert link.is_symlink() and (tmp_path / "target").read_text() == "text"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, "text")
        assert pipe.is_fifo() and reader.read() == "text"
