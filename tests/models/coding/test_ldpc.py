from hashlib import sha256, shake_128

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.coding.ldpc import LdpcDecoder, ldpc_code
from metamux_models.errors import SettingsError

# Of three codewords each from GNU Radio 3.10.5.1's dtv.dvb_ldpc_bb.
GNU_RADIO_SHA256 = {
    "normal": "8abc4970c18330291c6d7d2b3e877ac22db188c308ca1f2806ffd6b976254d57",
    "short": "cdeac90b8225883302c1eee9dc2e382b9712801d04dd32cbc6f4dc55b3e6c4ee",
}


@pytest.mark.parametrize("size", GNU_RADIO_SHA256)
def test_codewords_are_gnu_radios(size):
    code = ldpc_code(size)
    data = shake_128(f"dvbs2-3/5-{size}".encode()).digest(3 * code.information_bits // 8)
    words = [code.encode(bits) for bits in np.unpackbits(bytearray(data)).reshape(3, -1)]
    assert sha256(np.packbits(words)).hexdigest() == GNU_RADIO_SHA256[size]


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.sampled_from(["normal", "short"]), st.integers(0, 2**32))
def test_erased_bits_come_back_parity_included(size, seed):
    code, rng = ldpc_code(size), np.random.default_rng(seed)
    word = code.encode(rng.integers(2, size=code.information_bits, dtype=np.uint8))
    soft_bits = (20.0 * word - 10) * (rng.random(code.bits) > 0.25)
    decoded, valid = LdpcDecoder(code).iterate(soft_bits, 50)
    assert valid
    assert np.array_equal(decoded > 0, word)


@pytest.mark.parametrize("scale", [0, 1])
def test_noise_or_nothing_is_no_codeword(scale):
    code = ldpc_code("short")
    noise = scale * np.random.default_rng(1).standard_normal(code.bits)
    assert not LdpcDecoder(code).iterate(noise, 5)[1]


def test_the_waterfall_is_within_a_tenth_of_a_db_of_aff3cts():
    """AFF3CT loses 22% of short frames at Es/N0 = 2.02 dB, and 3.4% at 2.12 dB."""
    code, rng, variance = ldpc_code("short"), np.random.default_rng(1), 10 ** (-2.12 / 10)
    lost = 0
    for _ in range(200):
        information = rng.integers(2, size=code.information_bits, dtype=np.uint8)
        samples = rng.normal(2.0 * code.encode(information) - 1, np.sqrt(variance))
        decoded, _ = LdpcDecoder(code).iterate(2 * samples / variance, 50)
        lost += not np.array_equal(decoded[: len(information)] > 0, information)
    assert 0 < lost < 20


def test_an_unknown_size_is_named():
    with pytest.raises(SettingsError, match="normal or short, not 'medium'"):
        ldpc_code("medium")
