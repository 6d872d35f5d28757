"""Write the files. Matplotlib and the templates are loaded only now, since comparing runs needs neither."""

import warnings
from collections.abc import Callable
from pathlib import Path

from ..emc import InputError
from ..files.atomic import replacing
from ..procedures import Result
from .comparison import Comparison
from .dossier import Dossier


def write_report(result: Result) -> Path:
    """Write `report.html` in the run's folder."""
    from .content import describe_run
    from .page import render_html

    return _write(result.run / "report.html", render_html(describe_run(result)))


def write_pdf(result: Result, notify: Callable[[str], object] = warnings.warn) -> Path:
    """Write `report.pdf` in the run's folder. `notify` hears of any text for which there is no font."""
    from .content import describe_run
    from .pdf import render_pdf, require_typst

    require_typst()
    return _write(result.run / "report.pdf", render_pdf(describe_run(result), notify))


def write_report_and_pdf(result: Result, notify: Callable[[str], object]) -> tuple[Path, Path]:
    """Both, for one reading of the record. The page is written even if the PDF cannot be."""
    from .content import describe_run
    from .page import render_html
    from .pdf import render_pdf, require_typst

    document = describe_run(result)
    page = _write(result.run / "report.html", render_html(document))
    require_typst()
    return page, _write(result.run / "report.pdf", render_pdf(document, notify))


def write_comparison(comparison: Comparison, path: Path | str) -> Path:
    """Write two runs side by side as one HTML file."""
    from .page import render_html
    from .side_by_side import describe_comparison

    return _write(Path(path), render_html(describe_comparison(comparison)))


def write_dossier(
    dossier: Dossier, *paths: Path | str, notify: Callable[[str], object] = warnings.warn
) -> None:
    """Write a dossier as HTML or PDF, by the suffix of each path."""
    from .dossier_content import describe_dossier
    from .page import render_html
    from .pdf import render_pdf

    for path in map(Path, paths):
        if path.suffix.lower() not in (".html", ".htm", ".pdf"):
            raise InputError(f"A dossier is written as HTML or PDF, so {path} must end in .html or .pdf.")
    document = describe_dossier(dossier)
    for path in map(Path, paths):
        _write(path, render_pdf(document, notify) if path.suffix.lower() == ".pdf" else render_html(document))


def _write(path: Path, content: bytes) -> Path:
    with replacing(path) as draft:
        draft.write(content)
    return path
