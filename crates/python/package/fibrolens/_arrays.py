"""Turns whatever a user gives as an array into one that the readers take, without copying it where that can be avoided."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._messages import InputError


def as_numbers(values: object, what: str) -> NDArray[Any]:
    """An array of truth values, integers or floats of up to 64 bits. Masked values become NaN."""
    try:
        array = np.asarray(values)
        # A plain array is let through first, since `np.ma` takes longer to import than a small mask to homogenise.
        if array is not values and isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
            return np.where(values.mask, np.nan, array)
        if array.dtype.kind == "O" and array.ndim > 0 or array.dtype.kind == "f" and array.itemsize > 8:
            return array.astype(np.float64)
    except (TypeError, ValueError) as cause:
        raise InputError(f"Cannot use the {what}: {cause}. Give an array of numbers.") from None
    if array.dtype.kind not in "buif":
        held = f"a {type(values).__name__}" if array.ndim == 0 else f"of the type {array.dtype}"
        raise InputError(f"Cannot use the {what}: it is {held}. Give a path, or an array of real numbers.")
    return array
