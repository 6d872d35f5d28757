"""A run as HTML and PDF."""


def write_report(result: object) -> None: ...
