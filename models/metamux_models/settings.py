"""The settings that build both the model and the hardware."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields

from .errors import SettingsError, require_range
from .lib.arrays import Floats
from .phase_noise import Spectrum, checked_spectrum
from .pulses import PULSES, pulse_taps

DECODERS = ("best", "sir", "viterbi")
MAX_OVERLAP = 2048
MAX_VITERBI_OVERLAP = 14
MAX_PARTICLES = 1024
MAX_LOOKAHEAD = 8192
MAX_FRAME_BYTES = 2048
ENGINES = (1, 2, 4)
PRESETS = ("small", "default", "fast", "fastest")

_PAPER_OVERLAP = 128
_DEFAULT_PARTICLES = {"best": 8, "sir": 64, "viterbi": 1}
_DEFAULT_LANES = {"best": 2, "sir": 2, "viterbi": 1}
_SMALL_BEST_PARTICLES = 4
_PRESET_ENGINES = {"fast": 2, "fastest": 4}


@dataclass(frozen=True, init=False, repr=False)
class Link:
    """A link and the hardware that carries it. The defaults are the paper's link with `best`.

    `overlap`, `pulse`, `frame_bytes` and `phase_noise` can change at run time; the rest is fixed
    by a build.
    `dataclasses.replace(link, overlap=16)` therefore describes a shorter pulse in the same build.

    overlap: K, the pulse's length in chips.
    pulse: a name, or the taps themselves at any scale.
    decoder: "best", "sir" or, in floating point only, "viterbi".
    particles: hypotheses kept for each rail.
    lookahead: taps of the filter in front of `best`; 1 is no filter.
    frame_bytes: payload bytes in a frame of the whole modem.
    max_overlap: the longest pulse that the hardware can load.
    lanes: particles worked on in each clock cycle. It changes speed and area, never a result.
    sample_bits: width of the modulator's output and the decoder's input.
    tap_bits: width of taps, and of the decoder's sums.
    phase_noise: what the whole modem's receiver is designed for; None is a quiet radio. Pairs of
        an offset in cycles a chip, and the density there of both oscillators' noise together, in
        dBc/Hz plus the chip rate in dBHz. It is straight over log frequency, and flat at the ends.
    engines: copies of the whole modem's receiver, which take frames in turn: 1, 2 or 4. It changes
        speed and area, never a result.
    preset: gives the settings that are left out. "small" has one lane, and 4 particles for `best`;
        "fast" has two engines and "fastest" four. It is not kept: the settings say all.
    """

    overlap: int
    pulse: str | tuple[float, ...]
    decoder: str
    particles: int
    lookahead: int
    frame_bytes: int
    max_overlap: int
    lanes: int
    sample_bits: int
    tap_bits: int
    phase_noise: Spectrum | None = field(repr=False)  # exported modules are named by the repr
    engines: int

    def __init__(
        self,
        *,
        overlap: int | None = None,
        pulse: str | Iterable[float] = "taylor35",
        decoder: str = "best",
        particles: int | None = None,
        lookahead: int | None = None,
        frame_bytes: int = 1536,
        max_overlap: int | None = None,
        lanes: int | None = None,
        sample_bits: int = 16,
        tap_bits: int = 18,
        phase_noise: Iterable[Iterable[float]] | None = None,
        engines: int | None = None,
        preset: str = "default",
    ) -> None:
        def keep(name: str, value: int | None, default: int, low: int, high: int) -> None:
            checked = require_range(name, default if value is None else value, low, high)
            object.__setattr__(self, name, checked)

        if decoder not in DECODERS:
            raise SettingsError(f"decoder must be one of {', '.join(DECODERS)}, not {decoder!r}")
        if preset not in PRESETS:
            raise SettingsError(f"preset must be one of {', '.join(PRESETS)}, not {preset!r}")
        usual_particles, usual_lanes = _DEFAULT_PARTICLES[decoder], _DEFAULT_LANES[decoder]
        if preset == "small":
            usual_particles = _SMALL_BEST_PARTICLES if decoder == "best" else usual_particles
            usual_lanes = 1
        object.__setattr__(self, "decoder", decoder)
        object.__setattr__(self, "pulse", _checked_pulse(pulse))
        natural_overlap = _PAPER_OVERLAP if isinstance(self.pulse, str) else len(self.pulse)
        keep("overlap", overlap, natural_overlap, 1, MAX_OVERLAP)
        keep("max_overlap", max_overlap, self.overlap, self.overlap, MAX_OVERLAP)
        keep("particles", particles, usual_particles, 1, MAX_PARTICLES)
        keep("lookahead", lookahead, self._default_lookahead(), 1, MAX_LOOKAHEAD)
        keep("frame_bytes", frame_bytes, frame_bytes, 1, MAX_FRAME_BYTES)
        keep("lanes", lanes, math.gcd(usual_lanes, self.particles), 1, self.particles)
        keep("tap_bits", tap_bits, tap_bits, 16, 24)
        keep("sample_bits", sample_bits, sample_bits, 12, min(self.tap_bits, 18))
        spectrum = None if phase_noise is None else checked_spectrum(phase_noise)
        object.__setattr__(self, "phase_noise", spectrum)
        keep("engines", engines, _PRESET_ENGINES.get(preset, 1), 1, max(ENGINES))
        self._check_combination()

    def __repr__(self) -> str:
        """Exported modules are named by this, so it shows `engines` only if there are several."""
        names = [each.name for each in fields(self) if each.repr]
        if self.engines == 1:
            names.remove("engines")
        return f"Link({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def _default_lookahead(self) -> int:
        # The filter's weight gathers just past each multiple of K; this takes in the second.
        return max(16, 9 * self.max_overlap // 4) if self.decoder == "best" else 1

    def _check_combination(self) -> None:
        if not isinstance(self.pulse, str) and len(self.pulse) != self.overlap:
            raise SettingsError(
                f"the pulse has {len(self.pulse)} taps, but overlap is {self.overlap}"
            )
        if self.decoder == "viterbi" and self.overlap > MAX_VITERBI_OVERLAP:
            raise SettingsError(
                f"viterbi has 2^(K-1) states, so overlap must be {MAX_VITERBI_OVERLAP} or less, "
                f"not {self.overlap}"
            )
        if self.decoder != "best" and self.lookahead != 1:
            raise SettingsError(f"{self.decoder} has no look-ahead filter: lookahead must be 1")
        if self.decoder == "sir" and (self.particles < 2 or self.particles.bit_count() != 1):
            raise SettingsError(f"sir needs 2, 4, 8, ... particles, not {self.particles}")
        if self.lanes.bit_count() != 1 or self.particles % self.lanes:
            raise SettingsError(
                f"lanes must be a power of two that divides the {self.particles} particles, "
                f"not {self.lanes}"
            )
        if self.engines not in ENGINES:
            raise SettingsError(f"engines must be 1, 2 or 4, not {self.engines}")

    @property
    def taps(self) -> Floats:
        """The pulse, at unit energy."""
        return pulse_taps(self.pulse, self.overlap)

    @property
    def decision_delay(self) -> int:
        """Chips from a chip's arrival to its decision.

        The pulse's far edge must have passed. A wrong path can hide that edge behind a second
        error, so `best`, which works closer to the noise, waits for that one's edge too.
        """
        return (2 if self.decoder == "best" else 1) * self.max_overlap + 16


def _checked_pulse(pulse: str | Iterable[float]) -> str | tuple[float, ...]:
    if isinstance(pulse, str):
        if pulse not in PULSES:
            raise SettingsError(f"pulse must be one of {', '.join(PULSES)} or taps, not {pulse!r}")
        return pulse
    try:
        taps = tuple(float(tap) for tap in pulse)
    except (TypeError, ValueError):
        raise SettingsError("the pulse's taps must be one row of real numbers") from None
    if not all(map(math.isfinite, taps)):
        raise SettingsError("the pulse has a tap that is not finite")
    if not any(taps):
        raise SettingsError("the pulse has no tap other than zero")
    return taps
