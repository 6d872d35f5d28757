"""What `limits for` and `dossier` print. It is imported only when one of them runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..emc.limits import load_limit
from ..emc.limits.equipment import EQUIPMENT
from ..emc.limits.programme import Programme, Test
from ..emc.quantities import format_range
from .limits_view import print_kinds, wrapped
from .output import print_table, say

if TYPE_CHECKING:
    from ..report.dossier import Dossier


def kinds_document() -> dict[str, Any]:
    keys = ("name", "title", "group", "usual_class")
    return {"equipment": [{key: getattr(kind, key) for key in keys} for kind in EQUIPMENT.values()]}


def print_choice_of_kinds() -> None:
    print_kinds()
    say("\n'ismscope limits for KIND' names the tests that apply.")


def programme_document(programme: Programme) -> dict[str, Any]:
    def described(test: Test) -> dict[str, Any]:
        facts = {"limit": test.limit, "title": test.title, "why": test.why, "ranges_hz": test.ranges()}
        return facts | {"alternatives": test.alternatives, "verified": load_limit(test.limit).verified}

    return {
        "limits": [test.limit for test in programme.tests],
        "equipment": programme.equipment.name,
        "group": programme.equipment.group,
        "class": programme.equipment_class,
        "site": "in-situ" if programme.in_situ else "test-site",
        "tests": [described(test) for test in programme.tests],
        "conditional": [described(test) | {"if": test.condition} for test in programme.conditional],
        "notes": [*programme.reasons, *programme.notes],
    }


def print_programme(programme: Programme, flags: str) -> None:
    kind = programme.equipment
    say(f"{kind.title}: {programme.classification}")
    wrapped(" ".join(programme.reasons))
    for number, test in enumerate(programme.tests, 1):
        ranges = test.ranges()
        limits = " or ".join(map(_marked, (test.limit, *test.alternatives)))
        say()
        wrapped(f"{test.title}, {format_range(ranges[0][0], ranges[-1][1])}: {limits}", f"{number}. ")
        wrapped(test.why, "   ")
    say()
    for test in programme.conditional:
        wrapped(f"Also {_marked(test.limit)}, if {test.condition}.", "- ")
    for text in (*programme.notes, f"In the USA: {kind.fcc}."):
        wrapped(text, "- ")
    wrapped("This guide is not drawn from the standard's own text. Check it against your copy.", "- ")
    say(f"\nWrite their plans with: ismscope init --equipment {kind.name}{flags}")


def _marked(limit_id: str) -> str:
    return limit_id if load_limit(limit_id).verified else f"{limit_id} (unverified)"


def print_dossier(dossier: "Dossier", paths: Sequence[Path]) -> None:
    say(f"{dossier.title}: {dossier.programme.classification}\n")
    for number, _, verdict, scope in dossier.runs_table().rows:
        wrapped(
            f"{dossier.runs[int(number) - 1].run}: {verdict}" + f"; {scope}" * bool(scope), f"Run {number}, "
        )
    say()
    table = dossier.table()
    print_table(table.headings, table.rows)
    for heading, texts in (("What failed or is left to do", dossier.left_to_do()), ("Notes", dossier.notes)):
        if texts:
            say(f"\n{heading}")
        for text in texts:
            wrapped(text, "- ")
    say()
    wrapped(dossier.headline())
    for path in paths:
        say(f"Wrote {path}")
