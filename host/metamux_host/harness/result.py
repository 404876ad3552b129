"""The result of a sweep, and its JSON and CSV files."""

import csv
import io
import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from metamux_models.errors import MetamuxError

from ..lib.files import PathLike, write_text
from ..lib.stored import UnknownSettingError, parse_json, require_format
from .counts import Counts
from .interval import ber_interval
from .resume import software_versions
from .sweep import Sweep

FORMAT = "metamux-ber"
FORMAT_VERSION = 1
MAX_RESULT_BYTES = 16 << 20

_CSV_COUNTS = ("bits", "bit_errors", "frames", "frame_errors")
_CSV_FIGURES = ("ber", "ber_low", "ber_high", "stopped_by")


@dataclass
class Point:
    """One Eb/N0 of a sweep. `ber_low` and `ber_high` bound its 95% interval.

    burst: bit errors that the interval allows for in a failure that the run has not met.
    blocks: how many blocks are counted, and so where a resumed run goes on.
    seconds: wall-clock time spent on them.
    stopped_by: "max_bits" or "min_frame_errors", or None while unfinished.
    """

    ebn0_db: float
    burst: float
    counts: Counts = field(default_factory=Counts)
    blocks: int = 0
    seconds: float = 0.0
    stopped_by: str | None = None

    @property
    def ber(self) -> float:
        """Errors per bit. With no errors it is 0, and only `ber_high` says anything."""
        return self.counts.bit_errors / max(self.counts.bits, 1)

    @property
    def ber_low(self) -> float:
        return ber_interval(self.counts, self.burst)[0]

    @property
    def ber_high(self) -> float:
        return ber_interval(self.counts, self.burst)[1]

    def to_json(self) -> dict[str, Any]:
        figures = (*_CSV_FIGURES, "burst", "blocks", "seconds")
        record = {"ebn0_db": self.ebn0_db, **asdict(self.counts)}
        return record | {name: getattr(self, name) for name in figures}

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Point":
        counts = Counts(**{part.name: record[part.name] for part in fields(Counts)})
        errors = counts.bit_errors
        is_possible = (
            0 <= errors <= counts.bits
            and 0 <= counts.frame_errors <= counts.frames
            and errors**2 <= counts.squared_errors * counts.trials
            and record["burst"] >= 1
            and record["blocks"] >= 0
            and record["stopped_by"] in (None, "max_bits", "min_frame_errors")
        )
        if not is_possible:
            raise ValueError(f"the counts at {record['ebn0_db']} dB contradict each other")
        return cls(
            float(record["ebn0_db"]),
            record["burst"],
            counts,
            int(record["blocks"]),
            float(record["seconds"]),
            record["stopped_by"],
        )


@dataclass
class Result:
    """A sweep and the points that it has begun.

    details: what the source says of itself, such as the overhead and the net rate.
    command: the command line that made it, if one did.
    """

    sweep: Sweep
    points: list[Point] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=software_versions)
    command: list[str] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        return sum(bool(point.stopped_by) for point in self.points) == len(self.sweep.ebn0_db)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write JSON, which `Result.load` reads."""
        settings = self.sweep.to_json()
        record = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "command": self.command,
            "versions": self.versions,
            "seed": settings.pop("seed"),
            "settings": settings,
            "details": self.details,
            "complete": self.complete,
            "points": [point.to_json() for point in self.points],
        }
        write_text(path, json.dumps(record, indent=2) + "\n", overwrite)

    def save_csv(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a row for each point."""
        rows = [
            {"ebn0_db": point.ebn0_db}
            | {name: getattr(point.counts, name) for name in _CSV_COUNTS}
            | {name: getattr(point, name) for name in _CSV_FIGURES}
            | {**point.counts.events, **point.counts.measured}
            for point in self.points
        ]
        text = io.StringIO()
        writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
        write_text(path, text.getvalue(), overwrite)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        with Path(path).open("rb") as file:
            content = file.read(MAX_RESULT_BYTES + 1)
        if len(content) > MAX_RESULT_BYTES:
            raise MetamuxError(f"{path} is over the {MAX_RESULT_BYTES >> 20} MiB of a result")
        try:
            record = parse_json(content)
        except (ValueError, RecursionError) as error:
            raise MetamuxError(f"{path} is not the JSON that ber --out writes: {error}") from None
        require_format(path, record, FORMAT, FORMAT_VERSION)
        try:
            if not isinstance(record["settings"], dict):
                raise ValueError("its settings are not a set of named values")
            sweep = Sweep.from_json(record["settings"] | {"seed": record["seed"]})
            points = [Point.from_json(point) for point in record["points"]]
            if tuple(point.ebn0_db for point in points) != sweep.ebn0_db[: len(points)]:
                raise ValueError("its points are not those of its sweep")
            if not all(point.stopped_by for point in points[:-1]):
                raise ValueError("a point before its last is unfinished")
            return cls(
                sweep,
                points,
                dict(record["details"]),
                dict(record["versions"]),
                list(record["command"]),
            )
        except UnknownSettingError as error:
            raise error.named(path) from None
        except KeyError as error:
            raise MetamuxError(f"{path} is damaged: it has no {error}") from None
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise MetamuxError(f"{path} is damaged: {error}") from None
