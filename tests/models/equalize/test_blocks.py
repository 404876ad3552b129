import numpy as np
import pytest

from metamux_models.equalize.corrector import correct
from metamux_models.equalize.equalizer import equalize, equalized_chips
from metamux_models.equalize.retimer import retime, retimer_taps
from metamux_models.formats import FINE_SHIFT
from metamux_models.lib.arrays import to_complex, to_rails
from metamux_models.train.trainer import Training


def test_the_corrector_is_true_to_70_db():
    samples, step, image, offset = np.full((5000, 2), -9000), 12_345_678, [900, -1500], [40, 7]
    training = Training(0, 2, step, np.array(image), np.array(offset), None, False)
    levelled = 4 * to_complex(samples)
    cancelled = levelled - complex(*image) / 2**FINE_SHIFT * levelled.conj() - complex(*offset)
    exact = cancelled * np.exp(-2j * np.pi * step / 2**32 * (np.arange(5000) - 300))
    error = to_complex(correct(samples, training, 300).T) - exact
    assert np.sqrt(np.mean(np.abs(error) ** 2)) < 10 ** (-70 / 20) * abs(exact[0])


@pytest.mark.parametrize(("tone", "error_db"), [(0, -90), (0.004, -66), (0.15, -24), (0.25, -24)])
@pytest.mark.parametrize("timing", [-256, -33, 0, 1, 32, 255])
def test_the_retimer_delays_the_main_lobe_exactly_and_the_rest_well(tone, error_db, timing):
    def wave(times):
        return 50_000 * np.exp(2j * np.pi * tone * times)

    out = np.zeros((2, 200))
    retime(np.rint(to_rails(wave(np.arange(200)))).T.copy(), retimer_taps(), timing, 10, 190, out)
    error = to_complex(out.T)[10:190] - wave(np.arange(10, 190) + timing / 64)
    assert np.abs(error).max() < 50_000 * 10 ** (error_db / 20)


def test_the_equalizer_is_a_rounded_convolution_however_it_is_cut():
    rng = np.random.default_rng(0)
    samples, weights = rng.integers(-30_000, 30_000, (2, 300)), rng.integers(-9000, 9000, (32, 2))
    out = np.zeros((2, equalized_chips(300)))
    for start, stop in ((0, 50), (50, out.shape[1])):
        equalize(samples.astype(float), weights, start, stop, out, 0)
    exact = np.convolve(to_complex(samples.T), to_complex(weights), "valid")[::2] / 2**FINE_SHIFT
    assert np.array_equal(out.T, np.floor(to_rails(exact) + 0.5))
