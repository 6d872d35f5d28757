"""The photographs that a plan names, read before the run so that a bad one costs no measurement."""

import io
import warnings

from ...emc import InputError
from ...emc.spellings import in_folder
from .plan import Plan

_LARGEST_BYTES = 20 * 2**20
_MOST_PIXELS = 120_000_000
"""Room for the 108-megapixel cameras of telephones."""


def read_photos(plan: Plan) -> dict[str, bytes]:
    photos = {}
    for photo in plan.report.photo:
        path = in_folder(plan.folder, photo.file)
        try:
            with path.open("rb") as file:
                photos[photo.file] = content = file.read(_LARGEST_BYTES + 1)
        except OSError as error:
            raise InputError(
                f"Cannot read the photo {path}: {error.strerror}. Check [[report.photo]]."
            ) from None
        if not content.startswith((b"\x89PNG", b"\xff\xd8\xff")) or len(content) > _LARGEST_BYTES:
            raise InputError(f"The photo {path} is not a PNG or JPEG of up to 20 MiB. Save it as one.")
        if fault := _fault_in(content):
            raise InputError(f"The photo {path} {fault}")
    return photos


def _fault_in(content: bytes) -> str | None:
    from PIL import Image

    too_large = f"has over {_MOST_PIXELS // 10**6} million pixels. Save a smaller copy."
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(content), formats=("JPEG", "PNG"))
            if image.width * image.height > _MOST_PIXELS:
                return too_large
            image.draft("RGB", (1, 1))  # A JPEG is then read to its end, but at an eighth of its size.
            image.load()
    except Image.DecompressionBombError:
        return too_large
    except (OSError, ValueError, SyntaxError):
        return "is damaged or cut short. Copy it again, or take it out of [[report.photo]]."
    return None
