"""Writing SigMF."""

import hashlib
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sigmf import SigMFFile
from sigmf.sigmffile import get_sigmf_filenames

from metamux_models.errors import SettingsError
from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link

from ..lib.files import PathLike, atomic_output
from .metadata import EXTENSION, EXTENSION_VERSION, LINK_FIELDS, rate
from .storage import ARCHIVES, DATA, META

SAMPLE_RATE_HZ = 2e6


def write_recording(
    link: Link,
    blocks: Iterable[Ints],
    *,
    out: PathLike,
    sample_rate_hz: float = SAMPLE_RATE_HZ,
    frequency_hz: float | None = None,
    fields: dict[str, Any] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write blocks of 16-bit samples at two a chip, and return the metadata's path.

    `fields` join our extension's, and are read after the last block. `first_sequence` is the
    number of the first frame, if that is not 0. Neither file appears unless both are whole.
    """
    sample_rate_hz = rate("sample_rate_hz", sample_rate_hz)
    if frequency_hz is not None and not abs(frequency_hz) <= 1e12:
        raise SettingsError(f"frequency_hz must be within 1e12 Hz, not {frequency_hz}")
    if Path(out).is_dir() or Path(out).name.lower().endswith(ARCHIVES):
        raise SettingsError(f"a recording is NAME{META} with NAME{DATA}, so it cannot be {out}")
    names, digest = get_sigmf_filenames(Path(out)), hashlib.sha512()
    with (
        atomic_output(names["meta_fn"], overwrite) as meta_draft,
        atomic_output(names["data_fn"], overwrite) as data_draft,
    ):
        with data_draft.open("wb") as data:
            for block in blocks:
                piece = block.astype("<i2").tobytes()
                data.write(piece)
                digest.update(piece)
        ours = {
            "link": {name: getattr(link, name) for name in LINK_FIELDS},
            "chip_rate_hz": sample_rate_hz / SAMPLES_PER_CHIP,
            **(fields or {}),
        }
        described = SigMFFile(
            global_info={
                "core:datatype": "ci16_le",
                "core:sample_rate": sample_rate_hz,
                "core:sha512": digest.hexdigest(),
                "core:recorder": f"metamux {version('metamux')}",
                "core:extensions": [
                    {"name": EXTENSION, "version": EXTENSION_VERSION, "optional": True}
                ],
                **{f"{EXTENSION}:{name}": value for name, value in ours.items()},
            }
        )
        described.add_capture(0, {} if frequency_hz is None else {"core:frequency": frequency_hz})
        described.validate()
        meta_draft.write_text(described.dumps() + "\n", encoding="utf-8")
    return Path(names["meta_fn"])
