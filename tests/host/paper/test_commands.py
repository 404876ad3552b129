import json

import numpy as np
import pytest

from metamux_host.cli import main
from metamux_host.harness.result import Result
from metamux_models.reference.link import modulate
from metamux_models.settings import Link


def printed(capsys, line):
    assert main(line.split()) == 0
    return capsys.readouterr().out


def test_capacity_reaches_2k_where_it_says(capsys):
    needed = json.loads(printed(capsys, "capacity --json"))["limits_db"]["equal_power"]
    (rates,) = json.loads(printed(capsys, f"capacity --json --ebn0 {needed}"))["rates"]
    assert rates["equal_power"] == pytest.approx(256)
    assert rates["normalized"] == pytest.approx(256 / 3.17, rel=0.002)
    assert "38.5 dB" in printed(capsys, "capacity --ebn0 40")


def test_a_pulses_bandwidth_stands_beside_the_papers(capsys):
    assert "3.17 /T   paper: 3.16" in printed(capsys, "bandwidth")


def test_a_recordings_bandwidth_is_in_hertz(capsys, tmp_path):
    chips = np.random.default_rng(1).integers(2, size=(200_000, 2), dtype=np.uint8)
    modulate(Link(), chips).astype("<f4").tofile(path := tmp_path / "signal.cf32")
    widths = json.loads(printed(capsys, f"bandwidth {path} --sample-rate-hz 1e6 --json"))
    assert (widths["main_lobe"], widths["power_99"]) == pytest.approx((24750, 18410), rel=0.03)
    assert main(["bandwidth", str(path)]) == 1
    assert "--sample-rate-hz" in capsys.readouterr().err


def test_threshold_finds_the_textbook_figure_for_qpsk(capsys):
    line = "threshold --overlap 1 --target-ber 1e-2 --backend float --min-frame-errors 0"
    found = printed(capsys, line + " --max-bits 2e5").split()[-2]
    assert float(found) == pytest.approx(4.32, abs=0.15)


def test_sharing_reports_both_links(capsys, tmp_path):
    flags = f"--overlap 100 --ratio-db -8 --ebn0 39 --max-bits 1e4 --out {tmp_path}/shared.json"
    printed(capsys, f"ber --experiment sharing {flags}")
    counts = Result.load(tmp_path / "shared.json").points[0].counts
    assert counts.bit_errors > 0
    assert 0 < counts.events["qam_bit_errors"] < 0.01 * counts.events["qam_bits"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ber --experiment fading --backend rtl", "needs backend float"),
        ("ber --experiment sharing --channel cable", "channel ideal"),
        ("ber --experiment fading --decoder sir", "use decoder best"),
        ("ber --experiment sharing --band 0.5", "band is not an option"),
        ("ber --experiment band-limit --band 24700", "from 0 to 1"),
        ("ber --experiment sharing --ratio-db nan", "from -60 to 60"),
        ("bandwidth signal.cf32 --overlap 8", "either a recording"),
    ],
)
def test_impossible_flags_are_named(capsys, line, cause):
    assert main(line.split()) == 2
    assert cause in capsys.readouterr().err
