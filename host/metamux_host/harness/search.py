"""The Eb/N0 at which a link reaches a BER."""

import math
from dataclasses import dataclass
from typing import Any

from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db

from .measure import measure_ber
from .result import Point

_MAX_STRIDES = 7
_MAX_STRIDE_DB = 8.0


@dataclass(frozen=True)
class Crossing:
    """Where the measured BER falls through the target.

    ebn0_db: on the line between the two points that bracket it, in log BER. If the upper one had
        no errors, that point's own Eb/N0.
    low_db: the highest point whose whole interval is above the target, if any.
    high_db: the lowest point whose whole interval is under it, if any.
    points: all that were measured, by rising Eb/N0.
    """

    ebn0_db: float
    low_db: float | None
    high_db: float | None
    points: list[Point]


def find_ebn0(
    link: Link | None = None,
    *,
    target_ber: float = 1e-5,
    start_db: float | None = None,
    tolerance_db: float = 0.5,
    **settings: Any,
) -> Crossing:
    """Stride from `start_db` until the target is bracketed, then halve the bracket.

    `start_db` is by default 1 dB above the floor. `settings` go to `measure_ber`; by default a
    point stops at 30 frame errors, or at the bits in which the target would give 300 errors.
    """
    link = link or Link()
    if not 0 < target_ber < 0.1 or not tolerance_db >= 0.01:
        raise SettingsError("target_ber must be between 0 and 0.1, and tolerance_db 0.01 or more")
    settings = {"max_bits": math.ceil(300 / target_ber), "min_frame_errors": 30} | settings
    if start_db is None:
        start_db = round(floor_ebn0_db(link.taps, target_ber) + 1, 1)
    points: list[Point] = []

    def measure(ebn0_db: float) -> Point:
        points.extend(measure_ber(link, ebn0_db=ebn0_db, **settings).points)
        return points[-1]

    def is_bad(point: Point) -> bool:
        return point.ber > target_ber

    near = measure(start_db)
    for strides in range(_MAX_STRIDES):
        stride = min(2**strides, _MAX_STRIDE_DB)
        far = measure(near.ebn0_db + (stride if is_bad(near) else -stride))
        if is_bad(far) != is_bad(near):
            break
        near = far
    else:
        raise MetamuxError(
            f"the BER does not cross {target_ber:g} from {start_db:g} to {near.ebn0_db:g} dB"
        )
    bad, good = (near, far) if is_bad(near) else (far, near)
    while good.ebn0_db - bad.ebn0_db > tolerance_db + 1e-6:
        middle = measure((bad.ebn0_db + good.ebn0_db) / 2)
        bad, good = (middle, good) if is_bad(middle) else (bad, middle)

    share = math.log(bad.ber / target_ber) / math.log(bad.ber / good.ber) if good.ber else 1
    return Crossing(
        bad.ebn0_db + share * (good.ebn0_db - bad.ebn0_db),
        max((point.ebn0_db for point in points if point.ber_low > target_ber), default=None),
        min((point.ebn0_db for point in points if point.ber_high < target_ber), default=None),
        sorted(points, key=lambda point: point.ebn0_db),
    )
