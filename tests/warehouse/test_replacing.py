"""Replacing a file keeps the last good one, its owner and its mode, and leaves nothing behind."""

import os
import subprocess
import sys
import time

import pytest

from fertility.warehouse.replacing import replacing, replacing_in


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_failure_while_writing_keeps_the_last_good_files(tmp_path):
    (tmp_path / "a.csv").write_text("good")
    with pytest.raises(OSError, match="full"), replacing_in(tmp_path) as folder:
        (folder / "a.csv").write_text("new")
        raise OSError("full")
    assert (names(tmp_path), (tmp_path / "a.csv").read_text()) == (["a.csv"], "good")


def test_the_new_file_has_the_old_ones_mode_and_a_link_stays_a_link(tmp_path):
    page, link = tmp_path / "page.html", tmp_path / "link.html"
    page.write_text("old")
    page.chmod(0o600)
    os.utime(page, (0, 0))
    link.symlink_to(page)
    with replacing(link) as path:
        path.write_text("new")
    assert (page.read_text(), page.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o600, True)
    assert page.stat().st_mtime > 0 and names(tmp_path) == ["link.html", "page.html"]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_file_that_root_replaces_keeps_its_owner(tmp_path):
    page = tmp_path / "page.html"
    page.write_text("old")
    os.chown(page, 1234, 5678)
    with replacing(page) as path:
        path.write_text("new")
    assert (page.stat().st_uid, page.stat().st_gid) == (1234, 5678)


def test_a_killed_writer_leaves_nothing_behind(tmp_path):
    program = """
import pathlib, sys, time
from fertility.warehouse.replacing import replacing
with replacing(pathlib.Path(sys.argv[1])) as path:
    path.write_text("half")
    print(flush=True)
    time.sleep(60)
"""
    with subprocess.Popen([sys.executable, "-P", "-c", program, tmp_path / "a.csv"], stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        assert len(names(tmp_path)) == 1
        writer.kill()
    deadline = time.monotonic() + 30
    while names(tmp_path) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert names(tmp_path) == []


def test_the_next_writer_removes_what_a_power_cut_left_but_not_a_running_writers_folder(tmp_path):
    (tmp_path / ".fertility-staging-old/files").mkdir(parents=True)
    with replacing(tmp_path / "a.csv") as first:
        first.write_text("a")
        with replacing(tmp_path / "b.csv") as second:
            second.write_text("b")
    assert names(tmp_path) == ["a.csv", "b.csv"]
