import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from links import SMALL
from metamux_host.cli import main
from metamux_host.recordings.send import transmit_file
from metamux_models.frame import air_chips


@dataclass
class Sent:
    """A recording of five frames and a short sixth, to alter and to receive."""

    folder: Path
    capsys: pytest.CaptureFixture
    link = SMALL
    flags = ("--overlap", "16", "--frame-bytes", "64")
    payload = np.random.default_rng(1).bytes(5 * 64 + 17)

    def __post_init__(self):
        (self.folder / "sent").write_bytes(self.payload)
        self.meta = transmit_file(SMALL, self.folder / "sent", out=self.folder / "take.1")
        self.data, self.out = self.meta.with_suffix(".sigmf-data"), self.folder / "received"
        self.document = json.loads(self.meta.read_text())
        self.samples = np.fromfile(self.data, "<i2").reshape(-1, 2).astype(np.int64)

    def frame(self, index):
        period = 2 * air_chips(SMALL)
        return slice(512 + index * period, 512 + (index + 1) * period)

    def save(self, data, **fields):
        """Replace the samples, the checksum with nothing, and core fields with these."""
        if isinstance(data, np.ndarray):
            data = (data.astype("<i2") if data.dtype == np.int64 else data).tobytes()
        self.data.write_bytes(data)
        self.document["global"] |= {f"core:{k}": v for k, v in ({"sha512": None} | fields).items()}
        self.meta.write_text(json.dumps(self.document))

    def rx(self, *flags, name=None):
        """The exit status, the file if there is one, and what was said."""
        self.out.unlink(missing_ok=True)
        status = main(["rx", str(name or self.meta), "-o", str(self.out), *flags])
        received = self.out.read_bytes() if self.out.exists() else None
        return status, received, self.capsys.readouterr().err

    def survives(self, *flags, name=None):
        status, received, said = self.rx(*flags, name=name)
        assert (status, received) == (0, self.payload), said
        return said

    def is_refused(self, cause, *flags, name=None):
        status, received, said = self.rx(*flags, name=name)
        assert status and received is None and cause in said and said.count("\n") == 1, said


@pytest.fixture
def sent(tmp_path, capsys):
    return Sent(tmp_path, capsys)
