"""The small link that tests share, so that its hardware is built once."""

from metamux_models.settings import Link

_SETTINGS = {"overlap": 16, "particles": 4, "lanes": 1, "lookahead": 16, "frame_bytes": 64}

SMALL = Link(**_SETTINGS)
SMALL_FLAGS = [
    word
    for name, value in _SETTINGS.items()
    for word in ("--" + name.replace("_", "-"), str(value))
]
