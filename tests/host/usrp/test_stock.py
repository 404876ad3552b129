"""Through the real driver, to software USRPs with the stock image."""

import json
import re

import numpy as np
import pytest

from metamux_host.cli import main
from metamux_host.oscillators import read_phase_noise
from metamux_models.phase_noise import density

FRAME_BITS = 512


@pytest.fixture(scope="module")
def pair(software_usrp):
    flags = "--radios=2", "--level-dbfs=-18", "--ebn0=50", "--start-delay-ms=100"
    with software_usrp("--image=stock", *flags) as lab:
        yield lab


def host_modem(lab):
    return "--modem", "host", *lab.radiate


def test_two_radios_carry_the_golden_model_and_failed_frames_replay(pair, tmp_path, capsys):
    kept = tmp_path / "failed"
    flags = "--ebn0", "24,35", "--max-bits", 40 * FRAME_BITS, "--keep-failed", kept
    noisy, clean = pair.ber(tmp_path / "r.json", *host_modem(pair), *flags, "--reference=external")

    assert (clean["frames"], clean["bit_errors"]) == (40, 0)
    assert clean["measured"]["measured_ebn0_db"] == pytest.approx(34.9, abs=1)  # with the cable
    assert 0 < noisy["frame_errors"] < 40
    (note,) = json.loads((tmp_path / "r.json").read_text())["details"]["notes"]
    assert note.startswith("measured phase noise")
    recordings = sorted(kept.glob("*.sigmf-meta"))
    assert len(recordings) == min(noisy["frame_errors"], 10)
    assert main(["rx", str(recordings[0]), "-o", str(tmp_path / "frame")]) == 1
    assert "damaged" in "".join(capsys.readouterr())


def test_the_outer_code_goes_over_the_radios(pair, tmp_path):
    flags = "--no-survey", "--ebn0=15", "--max-bits=18000"
    with pair.with_the_code():
        (point,) = pair.ber(tmp_path / "r.json", *host_modem(pair), *flags)
    assert (point["frames"], point["bit_errors"]) == (2, 0)


def test_the_wrong_image_is_named(pair):
    done = pair.run(*pair.command("ber", "--backend", "uhd", *pair.radiate))
    assert done.returncode == 1
    assert "no block with NoC ID 0x4D4D5558" in done.stderr and "--modem host" in done.stderr


def test_what_the_radio_cannot_do_is_refused_before_it_transmits(pair):
    before = pair.log()
    messages = pair.script("""
import json, sys
from metamux_host import Link, MetamuxError, measure_ber
good = dict(backend="uhd", modem="host", args=sys.argv[1], frequency_hz=915e6, tx_gain_db=10)
absent = sys.argv[1].replace("127.0.0.1", "127.0.0.9")
messages = []
for bad in [{"frequency_hz": 9e9}, {"tx_gain_db": 95}, {"rx_antenna": "RX1"}, {"rx_channel": 2},
            {"tx_subdev": "Z:7"}, {"chip_rate_hz": 7e7}, {"args": absent}]:
    try:
        measure_ber(Link(overlap=16), ebn0_db=40, **good | bad)
    except MetamuxError as error:
        messages.append(str(error))
print(json.dumps(messages))
""")
    causes = [
        "cannot tune to 9000 MHz",
        "from 0 to 89.75",
        "one of RX2, TX/RX",
        "must be under",
        "subdevice 'Z:7'",
        "up to 3.072e+07",
        "No devices found",
    ]
    for cause, message in zip(causes, messages, strict=True):
        assert cause in message and "\n" not in message
    assert pair.log() == before


def test_doctor_measures_the_path(pair):
    done = pair.run(*pair.command("doctor", *pair.radiate))
    found = {line[7:28].strip(): line[28:] for line in done.stdout.splitlines()}
    assert done.returncode == 0, done.stdout + done.stderr
    assert float(found["level"].split()[0]) == pytest.approx(-18, abs=0.5)
    assert float(found["DC"].split()[0]) == pytest.approx(-50, abs=1)
    assert found["clipping"] == "0 samples"
    assert found["largest K"].startswith("16")


def test_doctor_finds_clipping(software_usrp):
    with software_usrp("--image", "stock", "--level-dbfs", "0") as lab:
        done = lab.run(*lab.command("doctor", *lab.radiate))
    failed = {line[7:28].strip() for line in done.stdout.splitlines() if line.startswith("FAILED")}
    assert done.returncode == 1
    assert {"clipping", "largest K"} <= failed


@pytest.mark.slow
def test_doctor_sets_the_levels_retunes_and_measures_the_phase_noise(software_usrp, tmp_path):
    radios = "--radio=x310", "--carrier-offset=0.12", "--reference-ppm=0", "--attenuation-db=25"
    table = tmp_path / "radio.csv"
    flags = "--frequency-hz=2.4e9", "--max-tx-gain-db=14.5", "--save-radio", table
    with software_usrp("--image=stock", *radios) as lab:
        done = lab.run(*lab.command("doctor", *flags, "--frame-bytes=512"))
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.findall(r"tx gain (\d+) dB", done.stdout) == ["0", "6", "12", "14"]
    tx, rx = re.search(r"--tx-gain-db (\d+) --rx-gain-db (\d+)", done.stdout).groups()
    assert -20 - 25 + int(tx) - 10 + int(rx) == pytest.approx(-18, abs=2.5)
    assert "carrier was +120.0 kHz off" in done.stdout
    measured = density(read_phase_noise(table), np.array([1e4]))
    assert 10 * np.log10(measured[0]) == pytest.approx(-92, abs=3)


def test_ctrl_c_ends_the_burst(pair):
    assert pair.samples_sent_around_ctrl_c(*host_modem(pair)) < 1_000_000  # of 2,000,000


@pytest.mark.slow
def test_stream_faults_are_counted_apart_and_a_dead_device_ends_the_run(software_usrp, tmp_path):
    # Bursts are 20 frames and their guards, about 58,000 samples. Each fault meets its own.
    at = {"drop-tx": 1, "drop-rx": 70e3, "underflow": 130e3, "overflow": 190e3, "die": 300e3}
    faults = [f"--fault={name}:{samples}" for name, samples in at.items()]
    out = tmp_path / "r.json"
    flags = "--backend", "uhd", "--ebn0", "40,41", "--max-bits", 20 * FRAME_BITS, "--out", out
    with software_usrp("--image", "stock", *faults) as lab:
        done = lab.run(*lab.command("ber", "--no-survey", *flags, *host_modem(lab)))
        log = lab.log()

    assert done.returncode == 1 and "metamux: " in done.stderr, done.stderr + log
    point = json.loads(out.read_text())["points"][0]
    assert (point["frames"], point["bit_errors"], point["stopped_by"]) == (20, 0, "max_bits"), log
    expected = {"dropped_packets": 2, "underflows": 1, "overflows": 1, "discarded_frames": 80}
    assert expected.items() <= point["events"].items(), log
