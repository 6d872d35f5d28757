"""Braille plots.

Only `spectrum`, `waterfall`, `strip_chart`, `widget` and `palette` import Textual. The rest draws on a
plain canvas, so that `text` can serve commands that print.
"""
