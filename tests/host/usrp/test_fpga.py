"""Through the real driver, to software USRPs that run our block's Verilog."""

import re
import sys
from pathlib import Path

import pytest

from links import SMALL
from metamux_host.devices.usrp.burst import Burst
from metamux_host.harness.sources.base import Job

COUNTS = ("bits", "bit_errors", "frame_errors", "squared_errors")
FRAME_BITS = 512
ONE_FRAME_DB = 3  # how far the Eb/N0 measured on one frame as short as these can stray
DOCS = Path(__file__).parents[3] / "docs" / "usrp.md"


@pytest.fixture(scope="module")
def lab(software_usrp):
    with software_usrp("--level-dbfs=-18") as lab:
        yield lab


def test_a_ber_run_in_internal_loopback_gives_the_golden_models_counts(lab, tmp_path):
    before = lab.log()
    flags = "--internal-loopback", "--ebn0", 22, "--max-bits", 8 * FRAME_BITS, "--seed", 5
    (point,) = lab.ber(tmp_path / "r.json", *flags)
    burst = Burst(SMALL, 8, seed=int(Job(5, 22, 0, 8).rng().integers(1 << 32)), ebn0_db=22)
    model = burst.tally(burst.samples())
    assert [point[name] for name in COUNTS] == [getattr(model, name) for name in COUNTS]
    assert model.bit_errors > 0
    assert lab.log() == before


def test_over_the_cable_the_fpga_equals_the_golden_model_on_the_monitors_samples(lab):
    fpga, model = lab.script(f"""
import json, sys
from metamux_host import Link
from metamux_host.devices.usrp.burst import Burst
from metamux_host.devices.usrp.fpga import FpgaModem
from metamux_host.devices.usrp.settings import Radios
from metamux_models.quality import quality
modem = FpgaModem(Radios(args=sys.argv[1], frequency_hz=915e6, tx_gain_db=10))
link = modem.load(Link(overlap=13, pulse="hamming", particles=4, frame_bytes=50))
modem.tune(monitor=True)
burst = Burst(link, frames=8, seed=3, ebn0_db=21)
counts, received = modem.run(burst)
fpga, model = ([getattr(each, n) for n in {COUNTS}] for each in (counts, burst.tally(received)))
fpga.append(counts.measured["measured_ebn0_db"])
model.append(quality(link, burst.decode(received)[-1]).ebn0_db)
print(json.dumps([fpga, model]))
""")
    assert fpga == model
    assert fpga[0] == 8 * 400 and fpga[1] > 0


def test_ber_reports_the_measured_ebn0_and_keeps_failed_frames(lab, tmp_path):
    kept = tmp_path / "failed"
    flags = "--ebn0", "22,35", "--max-bits", 6 * FRAME_BITS, "--keep-failed", kept
    noisy, clean = lab.ber(tmp_path / "r.json", *lab.radiate, *flags)
    assert (clean["frames"], clean["bit_errors"]) == (6, 0)
    assert clean["measured"]["measured_ebn0_db"] == pytest.approx(35, abs=ONE_FRAME_DB)
    assert len(list(kept.glob("*.sigmf-meta"))) == noisy["frame_errors"] > 0


@pytest.mark.parametrize("is_internal", [True, False])
def test_the_outer_code_is_decoded_from_the_blocks_equalized_samples(lab, tmp_path, is_internal):
    path = ["--internal-loopback"] if is_internal else [*lab.radiate, "--no-survey"]
    with lab.with_the_code():
        (point,) = lab.ber(tmp_path / "r.json", *path, "--ebn0=15", "--max-bits=9000")
    assert (point["frames"], point["bit_errors"]) == (1, 0)


def test_doctor_runs_the_self_test_and_transmits_nothing(lab):
    before = lab.log()
    done = lab.run(*lab.command("doctor"))
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"ok +self-test +([1-9]\d*) bit errors .* has \1\n", done.stdout)
    assert lab.log() == before


def test_the_script_in_the_docs_gets_its_bytes_back(lab):
    (script,) = re.findall(r"```python\n(import sys\n.*?)```", DOCS.read_text(), re.DOTALL)
    done = lab.run(sys.executable, "-c", script, lab.args[1])
    assert done.stdout == "True b'Hello, USRP!'\n", done.stderr


def test_the_hosts_modem_refuses_our_image(lab):
    done = lab.run(*lab.command("ber", "--backend=uhd", "--modem=host", *lab.radiate))
    assert done.returncode == 1 and "needs a stock image" in done.stderr


def test_a_chip_rate_beyond_the_image_is_refused_before_anything_is_sent(lab):
    before = lab.log()
    done = lab.run(*lab.command("ber", "--backend=uhd", "--chip-rate-hz=28e6", *lab.radiate))
    assert done.returncode == 2 and "at 200 MHz the image keeps up with" in done.stderr
    assert lab.log() == before


def test_ctrl_c_ends_the_burst(lab):
    assert lab.samples_sent_around_ctrl_c(*lab.radiate) < 100_000  # of 2,000,000


@pytest.mark.slow
def test_two_radios_with_external_noise_faults_and_a_late_receiver(software_usrp, tmp_path):
    # A burst of 4 frames is about 7,500 samples, so each fault meets its own.
    faults = "--fault=underflow:1000", "--fault=overflow:9000"
    flags = "--no-survey", "--noise=external", "--ebn0=60", "--max-bits", 4 * FRAME_BITS
    late = "--command-delay-ms=200", "--start-delay-ms=800"  # a burst would be over by then
    with software_usrp("--radios=2", "--ebn0=35", *faults, *late) as lab:
        (point,) = lab.ber(tmp_path / "r.json", *lab.radiate, *flags)
    assert (point["frames"], point["bit_errors"]) == (4, 0)
    assert point["measured"]["measured_ebn0_db"] == pytest.approx(35, abs=ONE_FRAME_DB)
    expected = {"underflows": 1, "overflows": 1, "discarded_frames": 8}
    assert expected.items() <= point["events"].items()
