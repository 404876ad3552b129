from hashlib import sha256

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.channels.cable import through_cable
from metamux_models.channels.settings import Channel
from metamux_models.coding.modem import CodedModem
from metamux_models.coding.soft import FloatSoftReceiver, SoftReceiver
from metamux_models.errors import SettingsError
from metamux_models.receiver import Receiver
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit


def carry(modem, payloads, ebn0_db, receiver=SoftReceiver, lost=(), channel="cable"):
    parts = [
        part
        for sequence, payload in enumerate(payloads)
        for part in modem.payloads(payload, sequence, sequence == len(payloads) - 1)
    ]
    frames = [
        transmit(modem.link, part, n, False) * (n not in lost) for n, part in enumerate(parts)
    ]
    rng = np.random.default_rng(1)
    heard = through_cable(Channel(channel), np.vstack(frames), ebn0_db, rng, code_rate=modem.rate)
    coded = modem.receiver(receiver(modem.link))
    pieces = np.array_split(heard.samples, 7)
    return [frame for piece in pieces for frame in coded.push(piece)] + coded.flush()


def random_payloads(modem, count):
    return [np.random.default_rng(seed).bytes(modem.frame_bytes) for seed in range(count)]


@pytest.mark.parametrize(
    ("size", "receiver", "channel"),
    [
        ("normal", SoftReceiver, "cable"),
        ("normal", FloatSoftReceiver, "echo"),
        ("short", SoftReceiver, "echo"),
    ],
)
def test_codewords_cross_the_modem_below_the_uncoded_floor(size, receiver, channel):
    modem = CodedModem(Link(), size)
    payloads = [*random_payloads(modem, 1), b"the end"]
    frames = carry(modem, payloads, 36.5, receiver, channel=channel)
    assert [(frame.payload, frame.crc_ok, frame.sequence, frame.last) for frame in frames] == [
        (payloads[0], True, 0, False),
        (payloads[1], True, 1, True),
    ]


@pytest.mark.parametrize(("ebn0_db", "works"), [(43, True), (36.5, False)])
def test_hard_decisions_need_more_and_a_failure_is_flagged(ebn0_db, works):
    modem = CodedModem(Link())
    payloads = random_payloads(modem, 1)
    frames = carry(modem, payloads, ebn0_db, Receiver)
    assert {frame.crc_ok for frame in frames} == {works}
    assert (frames[0].payload == payloads[0]) == works


@pytest.mark.parametrize("receiver", [SoftReceiver, Receiver])
def test_one_lost_frame_of_a_codeword_is_mended_and_more_cost_only_that_codeword(receiver):
    modem = CodedModem(Link(overlap=16, particles=4))
    payloads = random_payloads(modem, 4)
    frames = carry(modem, payloads, 45, receiver, lost=(0, 6, 7, 8, 9, 15))
    assert [frame.crc_ok for frame in frames] == [True, False, False, True]
    assert [frames[0].payload, frames[3].payload] == [payloads[0], payloads[3]]
    assert np.ptp(np.diff([frame.start for frame in frames])) <= 4


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.binary(max_size=1205))
def test_any_payload_survives(payload):
    (frame,) = carry(CodedModem(Link(overlap=16, particles=4), "short"), [payload], 45)
    assert (frame.payload, frame.crc_ok) == (payload, True)


def test_version_1_of_the_codeword_stays_as_old_recordings_have_it():
    digest = sha256(b"".join(CodedModem(Link()).payloads(b"metamux", 7, True))).hexdigest()
    assert digest == "0d8de0ff4456a4395894c3103b631417a0762193da414eacfcbe232e61a394f4"


def test_impossible_sizes_are_named():
    with pytest.raises(SettingsError, match="omit frame_bytes"):
        CodedModem(Link(frame_bytes=64))
    with pytest.raises(SettingsError, match="holds 4850 bytes"):
        CodedModem(Link()).payloads(bytes(4851), 0, True)
