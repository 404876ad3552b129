from amaranth.hdl import Fragment, Module, Signal

from metamux_hdl.lib.pipeline import delay, named, register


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
