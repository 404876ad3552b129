"""The measurements behind the figures. Each is saved when it ends, so a run can be resumed."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from metamux_models.channels.settings import Channel
from metamux_models.errors import MetamuxError
from metamux_models.settings import Link

from ..harness.measure import measure_ber
from ..harness.result import Point
from ..harness.resume import libraries, require_same, revisions, software_versions
from ..harness.search import Crossing, find_ebn0
from ..lib.files import write_text
from ..lib.stored import UnknownSettingError, from_stored, require_format

FORMAT = "metamux-paper"
FORMAT_VERSION = 1
_QUICK_SHARE = 0.1


class Study:
    """Measures BER through the harness. `bits` is what a point may take in a full run."""

    def __init__(self, path: Path, *, quick: bool, seed: int, jobs: int, resume: bool) -> None:
        self.quick, self.seed = quick, seed
        self.announce: Callable[[str], None] = lambda note: None
        self._path, self._jobs = path, jobs
        self._header: dict[str, Any] = {"format": FORMAT, "format_version": FORMAT_VERSION}
        self._header |= {"quick": quick, "seed": seed, "versions": software_versions()}
        self._records: dict[str, Any] = self._load() if resume else {}
        self._save()

    def curve(self, link: Link, ebn0_db: Iterable[float], bits: float, **how: Any) -> list[Point]:
        return [self.point(link, float(point), bits, **how) for point in ebn0_db]

    def point(self, link: Link, ebn0_db: float, bits: float, **how: Any) -> Point:
        def measure(**settings: Any) -> dict[str, Any]:
            return measure_ber(link, **settings).points[0].to_json()

        return Point.from_json(self._remembered(measure, link, bits, how | {"ebn0_db": ebn0_db}))

    def threshold(self, link: Link, bits: float, **how: Any) -> Crossing:
        """The Eb/N0 for BER 1e-5."""

        def search(**settings: Any) -> dict[str, Any]:
            crossing = find_ebn0(link, **settings)
            return vars(crossing) | {"points": [point.to_json() for point in crossing.points]}

        record = self._remembered(search, link, bits, how)
        return _crossing(record)

    def _remembered(
        self, measure: Callable[..., dict[str, Any]], link: Link, bits: float, how: dict[str, Any]
    ) -> dict[str, Any]:
        share = _QUICK_SHARE if self.quick else 1
        how = {"backend": "float", "min_frame_errors": 30, "max_bits": round(share * bits)} | how
        key = _key({"link": link} | how, self._header["versions"])
        if key not in self._records:
            self.announce(f"{link.pulse}, K = {link.overlap}")
            self._records[key] = measure(seed=self.seed, jobs=self._jobs, **how)
            self._save()
        return self._records[key]

    def _save(self) -> None:
        runs = [{"settings": json.loads(key)} | record for key, record in self._records.items()]
        write_text(self._path, json.dumps(self._header | {"runs": runs}), overwrite=True)

    def _load(self) -> dict[str, Any]:
        try:
            saved = json.loads(self._path.read_bytes())
            require_format(self._path, saved, FORMAT, FORMAT_VERSION)
            then = _identity(saved)
            records = {_stored_key(run, saved["versions"]): run for run in saved["runs"]}
            for run in records.values():
                (_crossing if "points" in run else Point.from_json)(run)
        except UnknownSettingError as error:
            raise error.named(self._path) from None
        except KeyError as error:
            raise MetamuxError(f"{self._path} is damaged: it has no {error}") from None
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise MetamuxError(f"{self._path} is damaged: {error}") from None
        require_same(self._path, then, _identity(self._header))
        return records


def _identity(header: dict[str, Any]) -> dict[str, Any]:
    return {"quick": header["quick"], "seed": header["seed"]} | libraries(header["versions"])


def _key(settings: dict[str, Any], versions: dict[str, str]) -> str:
    """A run of an older receiver or code decoder keeps its own key, and is measured anew."""
    channel = settings.get("channel", "ideal")
    kind = channel.kind if isinstance(channel, Channel) else channel
    parts = revisions(versions, modem=kind != "ideal", coded=settings.get("fec", "none") != "none")
    return json.dumps(parts | settings, default=asdict, sort_keys=True)


def _stored_key(run: dict[str, Any], versions: dict[str, str]) -> str:
    """Settings that a later release added take their defaults."""
    settings = dict(run.pop("settings"))
    settings["link"] = from_stored(Link, "link", settings["link"])
    if isinstance(settings.get("channel"), dict):
        settings["channel"] = from_stored(Channel, "channel", settings["channel"])
    return _key(settings, versions)


def _crossing(record: dict[str, Any]) -> Crossing:
    points = list(map(Point.from_json, record["points"]))
    return Crossing(float(record["ebn0_db"]), record["low_db"], record["high_db"], points)
