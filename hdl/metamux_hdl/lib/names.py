"""Names for the signals that helpers make, so that they can be found in a waveform or a netlist."""

import re

from amaranth import tracer
from amaranth.hdl import Signal, Value, ValueLike

_LONGEST_STEM = 32
_DELAY_SUFFIX = re.compile(r"_d(\d+)$")


def assigned_name() -> str:
    """The variable to which the calling function's result is assigned, if there is one."""
    return tracer.get_var_name(depth=3, default="")


def source_name(value: ValueLike) -> str:
    """From the first two signals that `value` is made of."""
    # Amaranth has no public way to list an expression's signals; its version is pinned.
    signals = Value.cast(value)._rhs_signals()
    names = (each.name for each in signals if isinstance(each, Signal) and "$" not in each.name)
    stems = (_DELAY_SUFFIX.sub("", name).replace("__", "_") for name in names)
    first, *others = dict.fromkeys(stems) or ["unnamed"]
    both = "_".join([first, *others[:1]])
    return both if len(both) <= _LONGEST_STEM else first


def delayed_name(value: ValueLike) -> str:
    """`count` becomes `count_d1`, and that `count_d2`."""
    source = Value.cast(value)
    earlier = _DELAY_SUFFIX.search(source.name) if isinstance(source, Signal) else None
    return f"{source_name(source)}_d{int(earlier[1]) + 1 if earlier else 1}"
