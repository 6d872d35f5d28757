"""Every command and example in the manual runs, and every link in it leads somewhere."""

import re
import runpy
import shlex
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, cli, tmp_path):
    blocks, names = BLOCK.findall(text_of(page)), {"__name__": "example"}
    for _, body in blocks:
        if named := re.match(r"# file: (\S+)\n", body):
            (tmp_path / named[1]).write_text(body[named.end() :], encoding="utf-8")
    for kind, body in blocks:
        if kind == "python":
            exec(compile(body, page.name, "exec"), names)
        for line in re.findall(r"^\$ (.*)", body.replace("\\\n", " "), re.M) if kind == "console" else ():
            program, *arguments = shlex.split(line, comments=True)
            outcome = cli(*arguments)
            assert (program, outcome.status in (0, 1, 3)) == ("ismscope", True), f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_listed_api_is_the_exported_one():
    rows = re.findall(r"^\| `(ismscope\.[\w.]+)` \| (.*) \|$", text_of(ROOT / "docs" / "scripting.md"), re.M)
    assert len(rows) >= 9
    for package, names in rows:
        assert re.findall(r"`(\w+)`", names) == list(import_module(package).__all__)


@pytest.mark.parametrize("script", ["sweep_and_judge.py", "own_procedure.py"])
def test_an_example_script_finds_the_scanners_line_over_the_limit(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / script))
    assert capsys.readouterr().out.startswith("fail")
