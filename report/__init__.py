"""A run as HTML and PDF, two runs side by side, and the dossier of a device."""

from .comparison import Comparison, compare_runs
from .dossier import Dossier, make_dossier
from .writing import write_comparison, write_dossier, write_pdf, write_report

__all__ = [
    "Comparison",
    "Dossier",
    "compare_runs",
    "make_dossier",
    "write_comparison",
    "write_dossier",
    "write_pdf",
    "write_report",
]
