import numpy as np
import pytest
from amaranth.hdl import Shape
from amaranth.lib import data
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_hdl.streams import framed, rails
from metamux_sim.payloads import pack, unpack, word_count

numbers = st.builds(Shape, st.integers(1, 64), st.booleans())
shapes = st.recursive(
    numbers,
    lambda inner: (
        st.builds(data.ArrayLayout, inner, st.integers(1, 3))
        | st.builds(data.StructLayout, st.dictionaries(st.sampled_from("abc"), inner, min_size=1))
    ),
    max_leaves=6,
)


def plain(payload, shape):
    """One payload in the form that Amaranth's own `const` takes."""
    if isinstance(shape, data.Layout):
        return {key: plain(payload[key], member.shape) for key, member in shape}
    return int(payload)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(shapes, st.randoms())
def test_bits_lie_where_amaranth_puts_them(shape, random):
    layout = data.StructLayout({"value": shape})
    bits = random.getrandbits(layout.size)
    words = np.frombuffer(bits.to_bytes(8 * word_count(layout), "little"), np.uint64)[None]
    payloads = unpack(layout, words)
    assert layout.const(plain(payloads[0], layout)).as_bits() == bits
    assert np.array_equal(pack(layout, payloads), words)


def test_single_values_repeat_and_missing_fields_are_zero():
    assert pack(framed(4), {"data": [1, 2], "last": True}).tolist() == [[17], [18]]
    assert pack(framed(4), {"data": [1, 2]}).tolist() == [[1], [2]]
    assert pack(framed(4), {"data": [], "last": 1}).shape == (0, 1)


@pytest.mark.parametrize(
    ("payloads", "error", "message"),
    [
        ({"data": [[0, 128]]}, ValueError, r"data\[1\] does not fit"),
        ({"data": [[0, 0]], "last": -1}, ValueError, "last does not fit"),
        ({"data": [[0.5, 0]]}, TypeError, "whole numbers"),
        ({"data": [[0, 0, 0]]}, ValueError, "2 columns"),
        ({"date": [[0, 0]]}, KeyError, "date"),
        ([[0, 0]], TypeError, "dict of its fields"),
    ],
)
def test_what_does_not_fit_is_refused(payloads, error, message):
    with pytest.raises(error, match=message):
        pack(framed(rails(8)), payloads)
