"""The coded link's EXIT chart, and whose fault its distance from the limit is.

The equalizers' prior beliefs are the LDPC decoder's real output, which is far from Gaussian.
Give a file name to save the chart.
"""

import sys
from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from numba import njit
from scipy import fft, optimize

from metamux_models.coding.equalizer import Equalizer
from metamux_models.coding.ldpc import ldpc_code
from metamux_models.coding.ldpc_decoder import LdpcDecoder
from metamux_models.lib.arrays import Floats
from metamux_models.reference.link import modulate
from metamux_models.settings import Link
from metamux_models.theory.capacity import capacity_limits
from metamux_models.theory.floor import noise_variance

LINK, CODE = Link(), ldpc_code()
CODE_ESN0_DB = (-8, -2, 0, 0.5, 1, 1.25, 1.5, 1.7, 1.85, 2.0, 2.3)
# Sampling mixes too slowly in the main lobe, so both equalizers see it at no more than this SNR.
SAMPLED_SNR, SAMPLED_CHIPS, SAMPLED_BLOCKS, SWEEPS = 50, 1536, 6, 20_000

Equalize = Callable[[float, Floats], float]


def information(soft_bits: Floats) -> float:
    """In bits. Here and below, soft bits are signed so that positive is right."""
    return float(1 - np.mean(np.logaddexp(0, -soft_bits)) / np.log(2))


def code_point(esn0_db: float) -> tuple[float, Floats]:
    """The information that the decoder is given, and what it adds, in a random order."""
    rng, variance = np.random.default_rng(1), 10 ** (-esn0_db / 10)
    given = 2 / variance * rng.normal(1, np.sqrt(variance), CODE.bits)
    decoded, _ = LdpcDecoder(CODE).iterate(-given.astype(np.float32), 100)  # the word of zeros
    return information(given), rng.permutation(-decoded - given)


def heard(ebn0_db: float) -> tuple[Floats, Floats, float]:
    """Chips, their samples, and the noise's variance."""
    rng, variance = np.random.default_rng(2), noise_variance(ebn0_db) / CODE.rate
    bits = rng.integers(2, size=(CODE.bits // 2, 2), dtype=np.uint8)
    return 2.0 * bits - 1, rng.normal(modulate(LINK, bits), np.sqrt(variance)), variance


def ours(ebn0_db: float, prior: Floats) -> float:
    """Its best round. With priors that never improve, it ends up too sure of itself."""
    chips, samples, _ = heard(ebn0_db)
    equalizer, best = Equalizer(LINK.taps, samples[None]), 0.0
    for _ in range(15):
        equalizer.learn(equalizer.soft_bits() + (prior * chips.ravel()).astype(np.float32))
        best = max(best, information(equalizer.soft_bits() * chips.ravel()))
    return best


def textbook(ebn0_db: float, prior: Floats, rounds: int = 1) -> float:
    """The linear MMSE equalizer that takes the decoder's extrinsic bits, once."""
    chips, samples, variance = heard(ebn0_db)
    pulse, found = fft.fft(LINK.taps, fft.next_fast_len(len(samples))), []
    for rail, signs in enumerate(chips.T):
        matched = fft.ifft(fft.fft(samples[:, rail], len(pulse)) * pulse.conj()).real / variance
        known = np.pad(prior[rail::2] * signs, (0, len(pulse) - len(signs)))
        soft_bits = linear(np.abs(pulse) ** 2 / variance, matched, known, rounds)
        found.append(soft_bits[: len(signs)] * signs)
    return information(np.array(found))


def propagating(ebn0_db: float, prior: Floats) -> float:
    return textbook(ebn0_db, prior, rounds=15)


def linear(snr: Floats, matched: Floats, prior: Floats, rounds: int) -> Floats:
    """One rail of a circular channel. Rounds after the first are expectation propagation."""
    means = np.tanh(prior / 2)
    variance = 1 - np.mean(means**2)
    for _ in range(rounds):
        weights = 1 / (variance * snr + 1)
        precision = np.mean(snr * weights)
        pulls = fft.ifft(weights * (fft.fft(matched) - snr * fft.fft(means))).real
        estimates, error = means + pulls / precision, 1 / precision - variance
        beliefs = np.tanh(estimates / error + prior / 2)
        echo = (1 - np.mean(beliefs**2)) / error
        means = 0.3 * means + 0.7 * (beliefs - echo * estimates) / (1 - echo)
        variance = 0.3 * variance + 0.7 * echo * error / (1 - echo)
    return np.asarray(2 * estimates / error)


@njit(fastmath=True)
def sampled(coupling: Floats, matched: Floats, prior: Floats, chips: Floats) -> Floats:
    """The best of all equalizers, by Gibbs sampling from `chips` on: each chip's chance of being 1.
    A move flips one chip, or two unlike ones nearby."""
    np.random.seed(1)
    count, chips, ring = len(chips), chips.copy(), np.concatenate((coupling, coupling))
    field, chances = matched.copy(), np.zeros(count)
    for n in range(count):
        field -= chips[n] * ring[count - n : 2 * count - n]
    for sweep in range(SWEEPS):
        for n in range(count):
            for lag in range(4):
                other = (n + lag) % count
                gain = -chips[n] * (2 * field[n] + prior[n]) - 2 * coupling[0]
                if lag and chips[other] == chips[n]:
                    continue
                if lag:
                    gain -= chips[other] * (2 * field[other] + prior[other]) + 2 * coupling[0]
                    gain += 4 * coupling[lag]
                chance = 1 / (1 + np.exp(-gain))
                if not lag and sweep >= SWEEPS // 5:
                    chances[n] += 1 - chance if chips[n] > 0 else chance
                if np.random.random() < chance:
                    for flip in range(2 if lag else 1):
                        place = other if flip else n
                        row, change = ring[count - place :], 2 * chips[place]
                        for k in range(count):
                            field[k] += change * row[k]
                        chips[place] *= -1
    return chances / (SWEEPS - SWEEPS // 5)


def room_for_the_best(ebn0_db: float, prior: Floats) -> Floats:
    """By how many dB the best equalizer beats `propagating`. Sampling that starts from that one's
    decisions errs low, and sampling that starts from the truth errs high."""
    rng, results = np.random.default_rng(3), []
    gain = np.abs(fft.fft(LINK.taps, SAMPLED_CHIPS)) ** 2 * CODE.rate
    for block in range(SAMPLED_BLOCKS):
        chips, noise = rng.choice([-1.0, 1.0], SAMPLED_CHIPS), rng.normal(size=SAMPLED_CHIPS)
        known, found = chips * prior[block * SAMPLED_CHIPS :][:SAMPLED_CHIPS], []
        for more_db in (0.5, 0):
            snr = 1 / (noise_variance(ebn0_db + more_db) / (gain + 1e-20) + 1 / SAMPLED_SNR)
            matched = fft.ifft(snr * fft.fft(chips) + np.sqrt(snr) * fft.fft(noise)).real
            found.append(linear(snr, matched, known, rounds=15) + known)
        for start in (np.sign(found[1]), chips):
            chances = sampled(fft.ifft(snr).real, matched, known, start).clip(1e-6, 1 - 1e-6)
            found.append(np.log(chances / (1 - chances)))
        results.append([information(soft_bits * chips) for soft_bits in found])
    louder, plain, *best = np.mean(results, axis=0)
    return np.asarray(0.5 * (np.array(best) - plain) / (louder - plain))


def needed_db(equalize: Equalize, prior: Floats, wanted: float) -> float:
    if equalize(26, prior) >= wanted:
        return 26
    return optimize.brentq(lambda db: equalize(db, prior) - wanted, 26, 35.5, xtol=0.01)


def area(ebn0_db: float, _: Floats) -> float:
    """With priors that are certain or absent, the area under the curve is a rate that some code
    reaches with this equalizer."""
    draws = np.random.default_rng(4).random(CODE.bits)
    return float(np.mean([ours(ebn0_db, 30.0 * (draws < known)) for known in np.r_[0.05:1:0.1]]))


def main() -> None:
    given, priors = zip(*map(code_point, CODE_ESN0_DB), strict=True)
    # At the last two points the code decodes by itself.
    limit = capacity_limits(LINK).information_coded
    matched = needed_db(area, priors[0], CODE.rate)
    needs = {
        equalize: [needed_db(equalize, *point) for point in zip(priors[:-2], given, strict=False)]
        for equalize in (ours, propagating, textbook)
    }
    threshold, neck = max(needs[ours]), int(np.argmax(needs[ours]))
    print(f"any code and equalizer, Gaussian chips: {limit:.1f} dB")
    print(f"our equalizer, a code shaped for it: {matched:.1f} dB")
    print(f"our equalizer, this code: {threshold:.2f} dB, with the neck at {given[neck]:.2f} bit")
    print(f"linear with expectation propagation, this code: {max(needs[propagating]):.2f} dB")
    print(f"the textbook equalizer, this code: {max(needs[textbook]):.2f} dB")
    flat = needed_db(ours, np.zeros(CODE.bits), CODE.rate)
    print(f"our equalizer, a perfect code for a flat channel: {flat:.1f} dB")
    low, high = room_for_the_best(max(needs[propagating]), priors[neck])
    print(f"the best equalizer gains {low:.2f} to {high:.2f} dB on the linear one", flush=True)

    figure = Figure(figsize=(6.4, 5), layout="constrained")
    axes, added = figure.subplots(), list(map(information, priors))
    axes.plot(added[:-1], given[:-1], "k.-", label="DVB-S2's code at rate 3/5")
    beyond = [
        np.random.default_rng(5).normal(m, np.sqrt(2 * m), CODE.bits) for m in (1, 2, 3, 5, 8, 30)
    ]
    priors = (*priors[:-2], *beyond)
    for equalize, ebn0_db, name, form in (
        (ours, threshold, "our equalizer", "C0-"),
        (textbook, threshold, "the textbook linear equalizer", "C1--"),
        (ours, matched, "our equalizer", "C2:"),
    ):
        points = sorted((information(prior), equalize(ebn0_db, prior)) for prior in priors)
        axes.plot(*np.transpose(points), form, label=f"{name} at {ebn0_db:.1f} dB")
    axes.set(xlim=(0, 1), ylim=(0, 1), title="K = 128, Taylor 35, ideal channel")
    axes.set(xlabel="From the decoder, in bits", ylabel="From the equalizer, in bits")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    for path in sys.argv[1:]:
        figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main()
