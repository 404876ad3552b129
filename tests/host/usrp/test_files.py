"""`metamux tx` and `metamux rx` as two processes, each with a software USRP of its own."""

import random

import pytest

from metamux_host.cli import main

FILE = random.Random(1).randbytes(301)  # no whole number of frames, nor of the block's items


@pytest.mark.slow
def test_the_fpgas_carry_a_file_on_their_second_channel_and_another_clock(software_usrp, tmp_path):
    with software_usrp("--radios=2", "--radio-channel=1", "--start-delay-ms=300") as lab:
        received, report = lab.transfer(FILE, tmp_path, "--chip-rate-hz=1.3e6")
    assert received == FILE
    assert "1.3 Mchip/s" in report and "5 of 5 frames intact" in report


def test_the_hosts_carry_a_file_without_converters_and_far_off_the_carrier(software_usrp, tmp_path):
    # 0.04 cycles for two samples at 6 MS/s are 120 kHz, as between two Plutos.
    with software_usrp("--radios=2", "--image=bare", "--carrier-offset=0.04") as lab:
        received, report = lab.transfer(FILE, tmp_path, "--modem=host", "--reference=internal")
    assert received == FILE
    assert "resampled on the host, at 6 MS/s" in report


@pytest.mark.parametrize(("image", "modem"), [("metamux", "fpga"), ("stock", "host")])
@pytest.mark.slow
def test_the_code_carries_a_file_where_no_bare_frame_survives(
    software_usrp, tmp_path, image, modem
):
    radios = "--radios=2", f"--image={image}", "--ebn0=13"
    with software_usrp(*radios) as lab, lab.with_the_code():
        received, report = lab.transfer(5 * FILE, tmp_path, f"--modem={modem}")
    assert received == 5 * FILE and "2 of 2 frames intact" in report


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("tx --args=addr=127.0.0.1 --frequency-hz=1e9", "--tx-gain-db"),
        ("tx --out=signal --tx-gain-db=3", "--tx-gain-db is for a USRP"),
        ("tx --args=addr=127.0.0.1 --frequency-hz=1e9 --tx-gain-db=0 --repeat=0", "repeat"),
        ("rx --args=addr=127.0.0.1 --out=file", "needs an explicit --frequency-hz"),
        ("rx --args=addr=127.0.0.1 --out=file --frequency-hz=1e9 --timeout-s=nan", "timeout_s"),
    ],
)
def test_bad_flags_are_refused_before_a_device_is_opened(
    command, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("metamux_host.devices.usrp.settings.Radios.open", pytest.fail)
    monkeypatch.chdir(tmp_path)
    assert main(command.split() + [__file__] * command.startswith("tx")) == 2
    assert cause in capsys.readouterr().err
