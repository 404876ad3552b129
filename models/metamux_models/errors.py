"""The one error that users are meant to see."""


class MetamuxError(Exception):
    """A failure whose message names its cause in one line."""


class SettingsError(MetamuxError, ValueError):
    """An impossible setting."""


def require_range(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or raise an error that names the limits."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise SettingsError(f"{name} must be a whole number, not {value!r}")
    number: int = value.__index__()
    if not low <= number <= high:
        raise SettingsError(f"{name} must be from {low} to {high}, not {number}")
    return number
