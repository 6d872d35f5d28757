"""A document as one HTML file that needs nothing else."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from .document import Document, plain

_TEMPLATES = Environment(
    loader=PackageLoader(__package__ or __name__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["base64"] = lambda content: b64encode(content).decode()


def render_html(document: Document) -> bytes:
    return _TEMPLATES.get_template("report.html").render(plain(document)).encode()
