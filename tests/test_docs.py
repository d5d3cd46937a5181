"""The examples and the links in the manual."""

import doctest
import os
import re

import pytest

from running import BIN, ROOT, run


@pytest.mark.parametrize("page", ["python.md", "trio.md"])
def test_the_examples_give_what_the_page_shows(built, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo").symlink_to(built.folder)
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    path = ROOT / "docs/guide" / page
    result = doctest.testfile(str(path), module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted > 10) == (0, True)


def test_the_tutorials_commands_print_what_it_shows(tmp_path):
    page = (ROOT / "docs/guide/outbreak.md").read_text()
    sessions = "".join(re.findall(r"(?s)```console\n(.*?)```", page))
    steps = [step.partition("\n") for step in re.split(r"(?m)^\$ ", sessions)[1:]]
    assert len(steps) > 10
    environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}"}
    for command, _, shown in steps:
        done = run("bash", "-o", "pipefail", "-c", command, cwd=tmp_path, env=environment)
        assert done.stdout == shown, command


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_every_link_within_the_project_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link
