"""The LDPC codes of DVB-S2, without the standard's BCH code."""

from functools import cache
from hashlib import shake_128
from importlib.resources import files

import numpy as np

from ..errors import SettingsError
from ..lib.arrays import Bits, Ints

CODE_RATE = 3 / 5  # the paper's
DEFAULT_RATE = "3/5"
RATES = ("1/2", "3/5", "3/4", "9/10")
CODE_BITS = {"normal": 64800, "short": 16200}
GROUP = 360


class Code:
    """A systematic code: a codeword is `information_bits` of data, then parity.

    With the parity bits reordered, bits and checks both fall into groups of 360, and a layer of
    checks meets a group of bits in a plain rotation.

    rate: the true one. The short codes that the standard calls 1/2 and 3/4 have 4/9 and 11/15.
    edges: (group, rotation) of each edge, layer by layer: check c meets bit c - rotation.
    layers: where each layer's edges start, and where the last one's end.
    groups: where in the codeword each bit of each group is.
    """

    def __init__(self, size: str, rate: str) -> None:
        self.bits, table = CODE_BITS[size], _addresses(size, rate)
        self.information_bits = GROUP * len(table)
        self.rate = self.information_bits / self.bits
        count = (self.bits - self.information_bits) // GROUP
        layers: list[list[tuple[int, int]]] = [[] for _ in range(count)]
        for group, row in enumerate(table):
            for address in row:
                layers[address % count].append((group, address // count))
        for index, layer in enumerate(layers):  # check m holds parity bits m and m - 1
            layer.append((len(table) + index, 0))
            layer.append((len(table) + (index - 1) % count, int(index == 0)))
        self.edges = np.concatenate(layers)
        self.layers = np.cumsum([0, *map(len, layers)])
        parity = np.arange(self.information_bits, self.bits).reshape(GROUP, count).T
        self.groups = np.vstack([np.arange(self.information_bits).reshape(-1, GROUP), parity])

    def encode(self, information: Bits) -> Bits:
        groups = np.pad(information, (0, self.bits - len(information))).reshape(-1, GROUP)
        rotations = np.lib.stride_tricks.sliding_window_view(np.tile(groups, 2), GROUP, axis=1)
        met = rotations[self.edges[:, 0], GROUP - self.edges[:, 1]]
        sums = np.bitwise_xor.reduceat(met, self.layers[:-1])
        return np.concatenate([information, np.bitwise_xor.accumulate(sums.T.ravel())])


def ldpc_code(size: str = "normal", rate: str = DEFAULT_RATE) -> Code:
    if not isinstance(size, str) or size not in CODE_BITS:
        raise SettingsError(f"the LDPC frame must be {' or '.join(CODE_BITS)}, not {size!r}")
    if rate not in RATES:
        raise SettingsError(f"the LDPC rate must be one of {', '.join(RATES)}, not {rate!r}")
    if (size, rate) == ("short", "9/10"):
        raise SettingsError("DVB-S2 has no short frame at rate 9/10: use the normal frame")
    return _built(size, rate)


_built = cache(Code)


@cache
def interleaver(bits: int) -> Ints:
    """Which code bit is sent in each place. It comes from a hash, so no library can change it."""
    keys = np.frombuffer(shake_128(b"metamux interleaver 1").digest(8 * bits), "<u8")
    return np.argsort(keys, kind="stable")


def _addresses(size: str, rate: str) -> list[list[int]]:
    table = files(__package__) / "tables" / f"{size}_{rate.replace('/', '_')}.txt"
    return [list(map(int, row.split())) for row in table.read_text().splitlines()[1:]]
