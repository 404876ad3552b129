"""Taps in NumPy's, MATLAB's and Excel's own formats."""

import io
import math
import warnings
import zipfile
from collections.abc import Mapping

import numpy as np

from metamux_models.errors import MetamuxError, SettingsError

from .workbook import MAX_CELLS, read_workbook

_MAX_UNPACKED_BYTES = 8 << 20


def parse_binary(content: bytes) -> list[float] | None:
    """The taps, or None if this is none of the binary formats."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise SettingsError("it is an old .xls workbook: save it as .xlsx or CSV")
    if content.startswith(b"MATLAB 7.3 MAT"):
        raise SettingsError("it is a version 7.3 MAT-file: save it with -v7 or -ascii")
    readers = {b"\x93NUMPY": _read_npy, b"MATLAB 5.0 MAT": _read_mat, b"PK\x03\x04": _read_zip}
    for magic, read in readers.items():
        if content.startswith(magic):
            try:
                with warnings.catch_warnings(action="ignore"):
                    return read(io.BytesIO(content))
            except MetamuxError:
                raise
            except Exception as error:  # these libraries raise all kinds on a damaged file
                raise SettingsError(f"it is damaged or cut short ({error!r:.80})") from None
    return None


def _read_npy(file: io.BytesIO) -> list[float]:
    return _only_vector({"the array": np.load(file)})


def _read_mat(file: io.BytesIO) -> list[float]:
    from scipy.io import loadmat, whosmat

    shapes = {name: shape for name, shape, kind in whosmat(file) if kind not in ("struct", "cell")}
    if sum(map(math.prod, shapes.values())) > MAX_CELLS:
        raise SettingsError("it holds far more than a pulse: save the taps alone")
    variables = loadmat(file, variable_names=list(shapes))
    return _only_vector({name: np.asarray(variables[name]) for name in shapes})


def _read_zip(file: io.BytesIO) -> list[float]:
    archive = zipfile.ZipFile(file)
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise SettingsError("it holds far more than a pulse: save the taps alone")
    if all(name.endswith(".npy") for name in archive.namelist()):
        file.seek(0)
        return _only_vector(np.load(file))
    if "xl/workbook.xml" in archive.namelist():
        return read_workbook(file)
    raise SettingsError("it is a zip archive, but neither .npz nor .xlsx: save the taps as CSV")


def _only_vector(variables: Mapping[str, np.ndarray]) -> list[float]:
    """The one array of numbers. Scalars beside it, such as K or a sample rate, are passed over."""
    numeric = {name: array for name, array in variables.items() if array.dtype.kind in "iufc"}
    arrays = {name: array for name, array in numeric.items() if array.size > 1} or numeric
    if len(arrays) != 1:
        names = f" ({', '.join(arrays):.60})" if arrays else ""
        raise SettingsError(f"it holds {len(arrays)} arrays of numbers{names}: save the taps alone")
    ((name, array),) = arrays.items()
    if np.squeeze(array).ndim > 1:
        raise SettingsError(f"{name} has the shape {array.shape}, not one row or column")
    if array.imag.any():
        raise SettingsError(f"{name} is complex, and a pulse is real")
    return array.real.astype(float).ravel().tolist()
