"""A run as HTML and PDF, and two runs side by side."""

from .comparison import Comparison, compare_runs
from .writing import write_comparison, write_pdf, write_report

__all__ = ["Comparison", "compare_runs", "write_comparison", "write_pdf", "write_report"]
