from hashlib import sha256, shake_128

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.coding.ldpc import ldpc_code
from metamux_models.coding.ldpc_decoder import LdpcDecoder
from metamux_models.errors import SettingsError

# Of three codewords each from GNU Radio 3.10.12's dtv.dvb_ldpc_bb.
GNU_RADIO_SHA256 = {
    ("normal", "1/2"): "b29b73b44703e1acc431a8472519d9f2c9ed1648bd345c7e99be6a38fb55c767",
    ("normal", "3/5"): "8abc4970c18330291c6d7d2b3e877ac22db188c308ca1f2806ffd6b976254d57",
    ("normal", "3/4"): "d2473cd2ecfd6bed882b8eff92b78d4c8994bdcbeb6c6c49c5c645011520c644",
    ("normal", "9/10"): "8c458df0be211f12a1237528e295e3c4326189967d3cb5aa801aa70d91962adc",
    ("short", "1/2"): "11453126e574958e98907e0d108e8206b0687c7244536453c5818c1a90c10307",
    ("short", "3/5"): "cdeac90b8225883302c1eee9dc2e382b9712801d04dd32cbc6f4dc55b3e6c4ee",
    ("short", "3/4"): "4bf958e656db2eb0b689bc4647d603e252d1341aaad5f2b260fd64a067f937a3",
}


@pytest.mark.parametrize(("size", "rate"), GNU_RADIO_SHA256)
def test_codewords_are_gnu_radios(size, rate):
    code = ldpc_code(size, rate)
    data = shake_128(f"dvbs2-{rate}-{size}".encode()).digest(3 * code.information_bits // 8)
    words = [code.encode(bits) for bits in np.unpackbits(bytearray(data)).reshape(3, -1)]
    assert sha256(np.packbits(words)).hexdigest() == GNU_RADIO_SHA256[size, rate]


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.sampled_from(list(GNU_RADIO_SHA256)), st.integers(0, 2**32))
def test_erased_bits_come_back_parity_included(choice, seed):
    code, rng = ldpc_code(*choice), np.random.default_rng(seed)
    word = code.encode(rng.integers(2, size=code.information_bits, dtype=np.uint8))
    soft_bits = (20.0 * word - 10) * (rng.random(code.bits) > 0.6 * (1 - code.rate))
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


def test_huge_soft_bits_do_not_overflow_and_a_wrong_one_is_overruled():
    code = ldpc_code()
    word = code.encode(np.random.default_rng(1).integers(2, size=38880, dtype=np.uint8))
    soft_bits, decoder = 2e9 * word - 1e9, LdpcDecoder(code)
    soft_bits[::997] *= -1
    for _ in range(20):
        decoded, valid = decoder.iterate(soft_bits, 1)
    assert valid
    assert np.array_equal(decoded > 0, word)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        (("medium", "3/5"), "normal or short, not 'medium'"),
        (("normal", "2/3"), "one of 1/2, 3/5, 3/4, 9/10, not '2/3'"),
        (("normal", 0.6), "not 0.6"),
        (("short", "9/10"), "no short frame at rate 9/10"),
    ],
)
def test_an_unknown_code_is_named(choice, cause):
    with pytest.raises(SettingsError, match=cause):
        ldpc_code(*choice)
