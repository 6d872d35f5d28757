"""What ISO/IEC 17025 asks a test report to state, and the photographs."""

import io
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib import metadata

from ..files.store import Record
from ..procedures import Result
from .document import Block, Fields, Paragraph, Photo, Signatures

_PHOTO_PIXELS = 1400
_LABELS = {
    "laboratory": "Laboratory",
    "place": "Place of test",
    "customer": "Customer",
    "item": "Item tested",
    "item_serial": "Serial number",
    "item_condition": "Condition of the item",
    "operating_mode": "Operating mode",
    "received": "Date of receipt",
    "sampling": "Sampling",
    "method": "Method",
    "deviations": "Deviations",
    "environment": "Environment",
    "external_results": "External results",
    "operator": "Tested by",
    "authorised_by": "Authorised by",
}


def dates_of_test(record: Record) -> str:
    start = datetime.fromtimestamp(record.header.started, UTC)
    end = datetime.fromtimestamp(record.ended, UTC) if record.ended and record.header.instrument else start
    if f"{start:%Y-%m-%d %H:%M}" == f"{end:%Y-%m-%d %H:%M}":
        return f"{start:%Y-%m-%d %H:%M} UTC"
    return (
        f"{start:%Y-%m-%d %H:%M} to {end:{'%H:%M' if end.date() == start.date() else '%Y-%m-%d %H:%M'}} UTC"
    )


def date_label(record: Record) -> str:
    """Saved traces need not say when they were measured."""
    return "Date of test" if record.header.instrument else "Date of record"


def issued() -> tuple[str, str]:
    return "Issued", f"{datetime.now(UTC):%Y-%m-%d}, with ismscope {metadata.version('ismscope')}"


def stated_particulars(result: Result) -> dict[str, str]:
    return {label: getattr(result.report, key).strip() for key, label in _LABELS.items()}


def particulars(result: Result, record_id: str) -> Iterator[Block]:
    report = result.report
    values = stated_particulars(result)
    rows = [(label, value) for label, value in values.items() if value]
    rows += [(date_label(result.record), dates_of_test(result.record)), issued(), ("Record", record_id)]
    if missing := [label.lower() for label, value in values.items() if not value]:
        rows.append(("Not stated", f"{', '.join(missing).capitalize()}."))
    yield Fields("", rows)
    yield Paragraph("The results relate only to the item tested, in the arrangement described.")
    yield Signatures([("Tested by", report.operator), ("Authorised by", report.authorised_by)])


def photos(result: Result) -> Iterator[Block]:
    stored = result.record.attachments() if result.report.photo else {}
    for photo in result.report.photo:
        if jpeg := _shrunk(stored.get(photo.file, b"")):
            yield Photo(jpeg, photo.caption or photo.file)
        else:
            caption = f" ({photo.caption})" if photo.caption else ""
            yield Paragraph(f"The photo {photo.file}{caption} cannot be shown. Use JPEG or PNG.", small=True)


def _shrunk(content: bytes) -> bytes | None:
    """Upright, of a size to print, and without the camera's notes of where it was."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(content), formats=("JPEG", "PNG", "WEBP", "GIF", "BMP", "TIFF"))
            image.thumbnail((_PHOTO_PIXELS, _PHOTO_PIXELS))
            image = ImageOps.exif_transpose(image).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None
    paper, buffer = Image.new("RGB", image.size, "white"), io.BytesIO()
    paper.paste(image, mask=image)
    paper.save(buffer, "JPEG", quality=85)
    return buffer.getvalue()
