"""A picture's pixels, as shades of grey."""

import io
import warnings
from pathlib import Path

import numpy as np

from dcbench.common.arrays import Matrix
from dcbench.common.errors import InputError
from dcbench.tabular.decoding import read_bytes

MAX_BYTES = 2**28
MAX_PIXELS = 4096**2

# Not those for which Pillow would start another program, as it does for PostScript.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "PPM", "WEBP")


def read_image(path: Path) -> Matrix:
    """Read an image the right way up, with 0 for black and 1 for white."""
    from PIL import Image, ImageOps

    content = io.BytesIO(read_bytes(path, MAX_BYTES))
    too_large = InputError(f"{path}: has more than the limit of {MAX_PIXELS:,} pixels.")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(content, formats=_FORMATS) as file,
        ):
            if file.width * file.height > MAX_PIXELS:
                raise too_large
            image = ImageOps.exif_transpose(file) or file
            if image.mode.startswith("I"):
                return np.asarray(np.array(image).clip(0, 65535) / 65535)
            if image.mode == "F":
                return _from_floats(np.asarray(image, dtype=float), path)
            on_white = Image.alpha_composite(
                Image.new("RGBA", image.size, "white"), image.convert("RGBA")
            )
            return np.asarray(np.array(on_white.convert("L")) / 255)
    except Image.DecompressionBombError:
        raise too_large from None
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError):
        raise InputError(f"{path}: not a whole image in one of {', '.join(_FORMATS)}.") from None


def _from_floats(pixels: Matrix, path: Path) -> Matrix:
    if not ((pixels >= 0) & (pixels <= 1)).all():
        raise InputError(f"{path}: an image of floats must have values from 0 to 1.")
    return pixels
