import re

from amaranth.hdl import Fragment, Module, Signal

from links import SMALL
from metamux_hdl.export.verilog import to_verilog
from metamux_hdl.lib.pipeline import delay, named, register
from metamux_hdl.modem import Modem


def test_a_register_is_named_by_argument_variable_or_source():
    m, count, limit = Module(), Signal(4, name="count"), Signal(4, name="limit")
    total = register(m, count + limit)
    late = delay(m, count, 3)
    assert (total.name, late.name) == ("total", "late")
    others = (
        register(m, count, name="given"),
        register(m, register(m, count)),
        delay(m, count[1:], 3),
        register(m, count < limit),
        named(m, ~limit),
    )
    names = [signal.name for signal in others]
    assert names == ["given", "count_d2", "count_d3", "count_limit_d1", "limit"]
    Fragment.get(m, None)


def test_no_register_of_the_modem_is_nameless():
    registers = re.findall(
        r"^ *(?:if .*\) |else )?(\S+) +<= ", to_verilog(Modem(SMALL), "top"), re.M
    )
    assert len(registers) > 1000
    assert [
        name for name in registers if re.match(r"\\?(\$|(value|unnamed|stage\d+)\b)", name)
    ] == []
