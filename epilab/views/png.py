"""Pictures that are saved in a notebook: sharp on a dense screen, and small."""

import base64
import io

import numpy as np
from PIL import Image

#: Pixels drawn for each pixel of the page.
DENSITY = 2
#: The mean error, out of 255 and over what is not white, that a palette may bring.
_TOLERANCE = 2


def bundle(picture: Image.Image, alt: str, density: float = DENSITY) -> tuple[dict, dict]:
    """The data and metadata with which Jupyter shows a picture at 1/`density` of its size."""
    with_palette(picture).save(out := io.BytesIO(), "png")
    data = {"image/png": base64.b64encode(out.getvalue()).decode("ascii")}
    return data, {"image/png": {"alt": alt, "width": round(picture.width / density)}}


def with_palette(picture: Image.Image, most: int = 256) -> Image.Image:
    """The picture in at most so many colours, which take less room, unless they show bands."""
    picture = picture.convert("RGBA")
    if picture.getchannel("A").getextrema() != (255, 255):
        return picture
    pixels = np.asarray(picture).view(np.uint32)[..., 0]
    inked = pixels != 0xFFFFFFFF
    codes, which, counts = np.unique(pixels[inked], return_inverse=True, return_counts=True)
    if len(codes) > 20_000:
        return picture.convert("RGB")
    # A row for each of red, green and blue, since numpy is slow along a short last axis.
    colours = codes.view(np.uint8).reshape(-1, 4).T[:3].astype(np.int16, order="C")
    # Start from white, and add whichever colour is worst served, so that flat areas are exact.
    palette, nearest = [[255, 255, 255]], np.zeros(len(codes), np.uint8)
    error = (255 - colours).max(axis=0)
    while len(palette) < most and error.any():
        chosen = colours[:, np.argmax(counts * error.astype(float) ** 2)]
        gap = abs(colours - chosen[:, None]).max(axis=0)
        nearest[gap < error] = len(palette)
        error = np.minimum(error, gap)
        palette.append(chosen.tolist())
    if counts @ error > _TOLERANCE * counts.sum():
        return picture.convert("RGB")
    indices = np.zeros(pixels.shape, np.uint8)
    indices[inked] = nearest[which]
    small = Image.fromarray(indices)
    small.putpalette(np.ravel(palette).tolist())
    return small
