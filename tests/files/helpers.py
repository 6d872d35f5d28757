"""What the tests of files share."""

from pathlib import Path

FORMATS = Path(__file__).parent / "formats"
"""A small file of each format, named after it. All were written for these tests."""


def fixture(name):
    return (FORMATS / name).read_text(encoding="utf-8")


def saved(folder, content, name="file.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def points(trace):
    return list(zip(trace.frequency_hz.tolist(), trace.level.tolist(), strict=True))
