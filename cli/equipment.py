"""Commands that start from a kind of equipment: its limits, its plans and its dossier."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .judging_flags import option
from .options import Json, optional
from .output import Exit, note, print_json, say

if TYPE_CHECKING:
    from ..emc.limits.programme import Programme

commands = typer.Typer()


def kinds(incomplete: str) -> list[str]:
    from ..emc.limits.equipment import EQUIPMENT

    return list(EQUIPMENT)


KIND_HELP = "oven, mri, induction-heater, induction-cooker, laboratory, …; 'ismscope limits for' lists them."
Equipment = Annotated[str | None, typer.Option(metavar="KIND", help=KIND_HELP, autocompletion=kinds)]
Class = Annotated[str | None, option("A|B", "B for homes and residential supplies, else A.", "--class")]
Site = Annotated[str | None, option("S", "test-site, or in-situ for class A where it is installed.")]
RatedPower = Annotated[str | None, option("P", "The rated input power, as 40kVA; it sets class A's tier.")]
Edition = Annotated[int | None, option("4-7", "The edition of CISPR 11.")]
Ports = Annotated[list[str] | None, option("dc|network", "A port beside the mains. May be repeated.")]
HighestFrequency = Annotated[str | None, option("F", "Group 1: the highest internal frequency.")]
Diagonal = Annotated[str | None, option("D", "An induction cooker's diagonal.")]


def chosen_programme(equipment: str, flags: dict[str, Any]) -> "Programme":
    from ..emc import InputError
    from ..emc.limits.programme import programme_for
    from ..emc.quantities import parse_apparent_power, parse_distance, parse_frequency

    site = "".join(filter(str.isalpha, flags["site"] or "test-site")).lower()
    if site not in ("testsite", "insitu"):
        raise InputError(f"--site: {flags['site']!r} is not a site. Use test-site or in-situ.")
    return programme_for(
        equipment,
        equipment_class=flags["equipment_class"],
        in_situ=site == "insitu",
        rated_power_va=optional("--rated-power", parse_apparent_power, flags["rated_power"]),
        edition=flags["edition"],
        ports=flags["port"] or (),
        highest_frequency_hz=optional("--highest-frequency", parse_frequency, flags["highest_frequency"]),
        diagonal_m=optional("--diagonal", parse_distance, flags["diagonal"]),
    )


def flags_again(flags: dict[str, Any]) -> str:
    """The flags that chose a programme, for the next command."""
    keys = ("equipment_class", "site", "rated_power", "edition", "highest_frequency", "diagonal")
    given = [(key, flags[key]) for key in keys if flags[key]] + [("port", one) for one in flags["port"] or ()]
    return "".join(
        f" --{key.removeprefix('equipment_').replace('_', '-')} {str(value).replace(' ', '')}"
        for key, value in given
    )


def write_plans(equipment: str, flags: dict[str, Any], folder: Path, as_json: bool) -> None:
    """For `init --equipment`. Either every plan is written, or none."""
    from ..emc import InputError
    from ..procedures.equipment_plans import equipment_plans

    programme = chosen_programme(equipment, flags)
    plans = {folder / name: text for name, text in equipment_plans(programme).items()}
    if taken := next((path for path in plans if path.exists()), None):
        raise InputError(f"{taken} exists already and is left as it is. Choose another folder with --out.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in plans.items():
        path.write_text(text, encoding="utf-8")
    if as_json:
        print_json({"plans": list(plans), "limits": [test.limit for test in programme.tests]})
        return
    say(f"{programme.equipment.title}: {programme.classification}.")
    for path in plans:
        say(f"Wrote {path}")
    for text in programme.notes:
        say(text)
    say("Run each with 'ismscope run PLAN'. Then join the runs:")
    say(f"  ismscope dossier RUN... --equipment {programme.equipment.name}{flags_again(flags)}")


@commands.command()
def dossier(
    context: typer.Context,
    folders: Annotated[list[Path], typer.Argument(metavar="RUN...", help="The runs of one device.")],
    equipment: Annotated[str, typer.Option(metavar="KIND", help=KIND_HELP, autocompletion=kinds)],
    equipment_class: Class = None,
    site: Site = None,
    rated_power: RatedPower = None,
    edition: Edition = None,
    port: Ports = None,
    highest_frequency: HighestFrequency = None,
    diagonal: Diagonal = None,
    out: Annotated[Path, option("FILE", "The report, ending in .html or .pdf.")] = Path("dossier.html"),
    pdf: Annotated[bool, typer.Option("--pdf", help="Write a PDF beside it; needs the pdf extra.")] = False,
    as_json: Json = False,
) -> None:
    """Join the runs of one device into one report, with one verdict for the whole standard."""
    from ..procedures import open_result
    from ..report.dossier import make_dossier
    from ..report.writing import write_dossier
    from .equipment_view import print_dossier

    programme = chosen_programme(equipment, context.params)
    runs = {folder.resolve(): folder for folder in reversed(folders)}
    joined = make_dossier([open_result(folder) for folder in reversed(runs.values())], programme)
    if out.is_dir() or not out.suffix:
        out.mkdir(parents=True, exist_ok=True)
        out /= "dossier.html"
    paths = list(dict.fromkeys([out, *[out.with_suffix(".pdf")] * pdf]))
    write_dossier(joined, *paths, notify=note)
    if as_json:
        written = {"pdf" if path.suffix.lower() == ".pdf" else "html": path for path in paths}
        print_json(joined.to_json() | {"html": None, "pdf": None} | written)
    else:
        print_dossier(joined, paths)
    raise typer.Exit({"pass": Exit.DONE, "fail": Exit.FAIL}.get(joined.verdict, Exit.INCONCLUSIVE))
