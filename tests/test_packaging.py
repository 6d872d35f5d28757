import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
FOLDERS = [path.parent for path in ROOT.glob("*/py.typed")]


def test_the_package_list_matches_the_tree():
    found = {path.parent.relative_to(ROOT) for folder in FOLDERS for path in folder.rglob("*.py")}
    assert {".".join(("ismscope", *path.parts)) for path in found} == set(SETTINGS["packages"])


def test_every_data_file_goes_into_the_wheel():
    packages = [ROOT.joinpath(*name.split(".")[1:]) for name in SETTINGS["packages"]]
    shipped = {
        path
        for package in packages
        for pattern in SETTINGS["package-data"]["*"]
        for path in package.glob(pattern)
    }
    files = {path for folder in FOLDERS for path in folder.rglob("*") if path.is_file()}
    assert {path for path in files if path.suffix not in (".py", ".pyc")} <= shipped
