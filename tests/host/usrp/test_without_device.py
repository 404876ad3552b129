"""Nothing here opens UHD."""

import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_host.cli import main
from metamux_host.devices.usrp import binding
from metamux_host.devices.usrp.settings import Radios
from metamux_host.harness.sources import usrp as source

RADIATE = ["--frequency-hz", "915e6", "--tx-gain-db", "0"]
BER = ["ber", "--backend", "uhd", "--args", "addr=127.0.0.1"]


@pytest.fixture
def stand_in_for_uhd(monkeypatch, tmp_path):
    """Make `import uhd` run this code."""

    def install(code):
        (tmp_path / "uhd.py").write_text(code)

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "uhd", raising=False)
    binding.load_uhd.cache_clear()
    yield install
    binding.load_uhd.cache_clear()
    sys.modules.pop("uhd", None)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "needs an explicit --frequency-hz and --tx-gain-db"),
        (RADIATE[:2], "needs an explicit"),
        (RADIATE[2:], "needs an explicit"),
        (["--frequency-hz", "915", "--tx-gain-db", "0"], "is in Hz"),
        (["--frequency-hz", "nan", "--tx-gain-db", "0"], "finite"),
        ([*RADIATE, "--noise", "external", "--ebn0", "30,40"], "the one Eb/N0"),
        ([*RADIATE, "--ebn0", "90"], "noise covers"),
        ([*RADIATE, "--channel", "echo"], "simulated backends"),
        ([*RADIATE, "--overlap", "400"], "the whole modem takes"),
        (["--internal-loopback", "--modem", "host"], "modem fpga"),
    ],
)
def test_impossible_runs_are_refused_before_a_device_is_opened(flags, cause, capsys, monkeypatch):
    monkeypatch.setattr(source.UhdSource, "open", lambda _: pytest.fail("opened a device"))
    assert main([*BER, *flags]) == 2
    assert cause in capsys.readouterr().err


def test_without_uhd_the_error_is_the_install_command(stand_in_for_uhd, monkeypatch, capsys):
    stand_in_for_uhd("raise ModuleNotFoundError(name='uhd')")
    release = {"ID": "ubuntu", "ID_LIKE": "debian"}
    monkeypatch.setattr(binding.platform, "freedesktop_os_release", lambda: release)
    monkeypatch.setattr(binding.sys, "platform", "linux")
    assert main([*BER, *RADIATE]) == 1
    assert "not installed: sudo apt-get install python3-uhd" in capsys.readouterr().err


def test_doctor_finds_the_numpy_2_crash(stand_in_for_uhd, capsys):
    complaint = "A module that was compiled using NumPy 1.x cannot be run in"
    stand_in_for_uhd(f"import sys; print({complaint!r}, file=sys.stderr)")
    assert main(["doctor"]) == 1
    assert "pip install 'numpy<2'" in capsys.readouterr().out


def test_doctor_passes_without_uhd():
    code = "import sys; sys.modules['uhd'] = None; from metamux_host.cli import main; exit(main())"
    done = subprocess.run([sys.executable, "-c", code, "doctor"], capture_output=True, text=True)
    assert done.returncode == 0 and "UHD is not installed" in done.stdout


@settings(derandomize=True, deadline=None)
@given(clock=st.sampled_from([16e6, 125e6, 200e6, 245.76e6]), chip_rate=st.floats(2e5, 2e6))
def test_rates_engage_two_half_band_filters_and_are_the_nearest_that_do(clock, chip_rate):
    ratio = clock / Radios(args="", chip_rate_hz=chip_rate).sample_rate(clock)
    assert round(ratio, 6) % 4 == 0
    assert abs(ratio - clock / (2 * chip_rate)) <= 2 + 1e-6
