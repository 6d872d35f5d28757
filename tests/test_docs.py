"""Every example in the manual gives the result that its page shows, and every link leads somewhere.

A page's blocks run in order, in one empty folder:

- A block that starts with `# file: NAME` is saved under that name.
- In a `console` block, the lines under a `$ ismscope` command must be among those that it prints. The exit
  status must be that of the verdict shown, or 0 with none, unless the command ends in `# exits N`.
- A `python` block must print the lines of the `output` block after it. The tests that it defines must pass.

In a line that is shown, `…` stands for any text. An example that gives a verdict must show it.
"""

import io
import re
import runpy
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import pytest

from ismscope.emc import Reason

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW_PAGES = {
    "automatic-bench.md",
    "dossier.md",
    "inconclusive.md",
    "mock-analyzer.md",
    "monitor.md",
    "oven.md",
    "precompliance.md",
    "reports.md",
    "scripting.md",
    "shielding.md",
    "survey.md",
}
"""Those whose examples take more than about two seconds."""
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}
COMMAND_VERDICT = re.compile(r'verdict"?: "?(pass|fail|inconclusive)\b', re.I)
SCRIPT_VERDICT = re.compile(r"\b(pass|fail|inconclusive)\b", re.I)
MARGIN = re.compile(r"(?<=worst margin )[+-]\d+\.\d")
MARGIN_SCATTER_DB = 0.5
"""The simulator's noise moves a margin by a few tenths of a decibel whenever a procedure's timing changes."""


def text_of(page):
    return page.read_text(encoding="utf-8")


def matches(shown, printed):
    shown, printed = " ".join(shown.split()), " ".join(printed.split())
    margins = zip(MARGIN.findall(shown), MARGIN.findall(printed), strict=False)
    if any(abs(float(one) - float(other)) > MARGIN_SCATTER_DB for one, other in margins):
        return False
    pattern = ".*".join(re.escape(part.strip()) for part in MARGIN.sub("#", shown).split("…"))
    return re.fullmatch(pattern, MARGIN.sub("#", printed)) is not None


def check_output(example, shown, printed, verdict_pattern):
    """Returns the verdict that the page shows, if any."""
    remaining = iter(printed.splitlines())
    for line in shown.splitlines():
        assert any(matches(line, each) for each in remaining), (
            f"{example}\ndoes not print\n{line}\nbut\n{printed}"
        )
    stated = verdict_pattern.search(shown)
    assert stated or not verdict_pattern.search(printed), f"{example}\ndoes not show its verdict:\n{printed}"
    return stated and stated[1].lower()


def run_commands(block, cli):
    before, *examples = re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.M)
    assert not before, f"Output with no command:\n{before}"
    for example in examples:
        command, _, shown = example.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "ismscope", command
        outcome = cli(*arguments)
        verdict = check_output(command, shown.strip(), outcome.out or outcome.err, COMMAND_VERDICT)
        stated = re.search(r"# exits (\d+)", command)
        status = int(stated[1]) if stated else STATUS.get(verdict, 0)
        assert outcome.status == status, f"{command}\nexits {outcome.status}, not {status}\n{outcome.err}"


def run_script(block, shown, names):
    with redirect_stdout(io.StringIO()) as printed:
        exec(compile(block, "example", "exec"), names)
    check_output(block, shown, printed.getvalue(), SCRIPT_VERDICT)


def run_tests(blocks):
    """In a pytest of their own, as a reader would run them."""
    Path("test_page.py").write_text("\n\n".join(blocks), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "test_page.py"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def run_page(text, cli):
    blocks, names, tests = BLOCK.findall(text), {"__name__": "example"}, []
    for (kind, body), (next_kind, next_body) in zip(blocks, [*blocks[1:], ("", "")], strict=False):
        if named := re.match(r"# file: (\S+)\n", body):
            Path(named[1]).write_text(body[named.end() :], encoding="utf-8")
        if kind == "console":
            run_commands(body, cli)
        elif kind == "python":
            run_script(body, next_body if next_kind == "output" else "", names)
            tests += [body] if re.search(r"^def test_", body, re.M) else []
    if tests:
        run_tests(tests)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW_PAGES))
        for page in PAGES
    ],
)
def test_the_examples_of_a_page_give_what_it_shows(page, cli):
    run_page(text_of(page), cli)


# The mean is 41 dBµV/m, over the limit whatever the deviation.
FAILING = "```console\n$ ismscope calc production 40 41 42 --limit 40dBuV/m"


@pytest.mark.parametrize(
    ("example", "complaint"),
    [
        (FAILING, "does not show its verdict"),
        (FAILING + "\nVerdict: …", "does not show its verdict"),
        (FAILING + "\nVerdict: pass.", "does not print"),
        (FAILING + "  # exits 0\nVerdict: fail.", "exits 1, not 0"),
        ("```console\n$ ismscope limits show no-such-limit", "exits 2, not 0"),
        ("```python\nprint('pass')", "does not show its verdict"),
        ("```python\nprint('pass')\n```\n```output\nfail", "does not print"),
        ("```python\nprint('worst margin -4.0 dB')\n```\n```output\nworst margin -5.0 dB", "does not print"),
    ],
)
def test_a_page_that_misleads_its_reader_is_caught(example, complaint, cli):
    with pytest.raises(AssertionError, match=complaint):
        run_page(example + "\n```\n", cli)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(target)), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", text_of(PAGES[0])))
    assert linked == {page.name for page in PAGES[1:]}


def test_every_inconclusive_reason_has_its_meaning_and_remedy():
    rows = re.findall(r"^\| `([\w-]+)` \| \w.+ \| \S.+ \|$", text_of(ROOT / "docs" / "inconclusive.md"), re.M)
    assert sorted(rows) == sorted(Reason)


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
