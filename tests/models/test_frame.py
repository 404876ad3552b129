import hashlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models import frame
from metamux_models.errors import SettingsError
from metamux_models.settings import Link

LINK = Link(overlap=16, frame_bytes=20)
quick = settings(derandomize=True, deadline=None, max_examples=100)


@quick
@given(st.binary(max_size=20), st.integers(0, 1 << 20), st.booleans())
def test_a_body_gives_back_its_contents(payload, sequence, last):
    contents = frame.unpack_body(LINK, frame.pack_body(LINK, payload, sequence, last))
    assert contents == (payload, True, True, last, sequence % 65536, len(payload))


@quick
@given(st.binary(min_size=32, max_size=32))
def test_any_bytes_unpack_as_a_whole_damaged_frame(body):
    contents = frame.unpack_body(LINK, np.unpackbits(np.frombuffer(body, np.uint8)).reshape(-1, 2))
    assert not contents.crc_ok
    assert len(contents.payload) == LINK.frame_bytes


def test_every_flipped_bit_is_noticed():
    sent = frame.pack_body(LINK, b"short", 7, False)
    for place in range(sent.size):
        chips = sent.copy()
        chips.flat[place] ^= 1
        contents = frame.unpack_body(LINK, chips)
        assert not contents.crc_ok
        assert contents.header_ok == (place >= 8 * frame.HEADER_BYTES)


def test_another_version_is_not_trusted(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(frame, "FRAME_VERSION", 2)
        chips = frame.pack_body(LINK, b"x", 0, True)
    assert not frame.unpack_body(LINK, chips).header_ok


def test_version_1_is_what_goes_on_the_air():
    chips = np.concatenate([frame.pilots(LINK), frame.pack_body(LINK, b"metamux", 258, True)])
    assert hashlib.sha256(np.packbits(chips)).hexdigest()[:16] == "23a35adea7a528cd"


def test_overhead_of_the_papers_link():
    assert 4 * Link().frame_bytes / frame.air_chips(Link()) >= 0.85


def test_limits():
    with pytest.raises(SettingsError, match="holds 20 bytes"):
        frame.pack_body(LINK, bytes(21), 0, True)
    with pytest.raises(SettingsError, match="192 or less"):
        frame.require_modem(Link(overlap=193))
