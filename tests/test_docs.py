"""The examples in the manual."""

import doctest

import pytest

from running import ROOT


@pytest.mark.parametrize("page", ["python.md", "trio.md"])
def test_the_examples_give_what_the_page_shows(built, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo").symlink_to(built.folder)
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    result = doctest.testfile(str(ROOT / "docs" / page), module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted > 10) == (0, True)
