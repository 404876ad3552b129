from hashlib import sha256

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.channels.cable import through_cable
from metamux_models.channels.settings import Channel
from metamux_models.coding.modem import CodedModem
from metamux_models.coding.parts import FIRST_MARKERS
from metamux_models.coding.receiver import CodewordDecoder, with_samples
from metamux_models.coding.recognizer import recognize
from metamux_models.coding.soft import FloatSoftReceiver, SoftReceiver
from metamux_models.errors import SettingsError
from metamux_models.receiver import Receiver
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit

CABLE = Channel("cable")


def hear(modem, payloads, ebn0_db, lost=(), channel=CABLE, tag=0):
    parts = [
        part
        for sequence, payload in enumerate(payloads)
        for part in modem.payloads(payload, sequence, sequence == len(payloads) - 1, tag)
    ]
    frames = [
        transmit(modem.link, part, n, False) * (n not in lost) for n, part in enumerate(parts)
    ]
    rng = np.random.default_rng(1)
    return through_cable(channel, np.vstack(frames), ebn0_db, rng, code_rate=modem.rate).samples


def receive(modem, samples, receiver=SoftReceiver):
    coded = modem.receiver(receiver(modem.link))
    pieces = np.array_split(samples, 7)
    return [frame for piece in pieces for frame in coded.push(piece)] + coded.flush()


def carry(modem, payloads, ebn0_db, receiver=SoftReceiver, **how):
    return receive(modem, hear(modem, payloads, ebn0_db, **how), receiver)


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
    frames = carry(modem, payloads, 36.5, receiver, channel=Channel(channel))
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


@pytest.mark.parametrize(("radio", "ebn0_db"), [("x310", 36), ("ad9361", 35.6), ("b2xx", 39)])
def test_codewords_cross_radios_that_the_receiver_is_not_told_of(radio, ebn0_db):
    modem = CodedModem(Link())
    payloads = random_payloads(modem, 2)
    frames = carry(modem, payloads, ebn0_db, channel=Channel("cable", radio=radio))
    assert [frame.payload for frame in frames] == payloads


@pytest.mark.parametrize(("size", "rate"), FIRST_MARKERS)
def test_each_code_is_recognized_and_decoded_near_its_waterfall(size, rate):
    modem = CodedModem(Link(), size, rate)
    payloads = random_payloads(modem, 4 // modem.air_frames)
    samples = hear(modem, payloads, {"1/2": 34.6, "3/5": 35.2, "3/4": 36.4, "9/10": 38.2}[rate])
    assert recognize(Link(), samples).fields == modem.fields
    assert [frame.payload for frame in receive(modem, samples)] == payloads


def test_no_code_is_seen_where_there_is_none():
    rng, modem = np.random.default_rng(1), CodedModem(Link())
    for link, payload in (Link(), bytes(1536)), (modem.link, rng.bytes(2033)):
        plain = np.vstack([transmit(link, payload, n, False) for n in range(3)])
        assert recognize(link, through_cable(CABLE, plain, 36, rng).samples) is None
    coded = hear(modem, [b"coded"], 36)
    assert recognize(Link(), coded[:, ::-1]) is None
    assert recognize(Link(), coded, ldpc_rate="3/4") is None
    assert recognize(Link(), coded[:0]) is None


@pytest.mark.parametrize(("dropped", "intact"), [((9000, 45000), False), ((22000, 22900), True)])
def test_lost_samples_cost_one_codeword_at_most(dropped, intact):
    modem = CodedModem(Link())
    payloads = random_payloads(modem, 2)
    frames = receive(modem, np.delete(hear(modem, payloads, 50), slice(*dropped), axis=0))
    assert [frame.crc_ok for frame in frames] == [intact, True]
    assert 0 <= frames[0].start < frames[1].start


def test_threads_change_neither_the_codewords_nor_their_order():
    modem = CodedModem(Link(), "short")
    receiver = SoftReceiver(modem.link)
    frames = receiver.push(hear(modem, random_payloads(modem, 6), 33.7)) + receiver.flush()
    heard, decoders = with_samples(receiver, frames), [CodewordDecoder(modem, n) for n in (1, 4)]
    alone, together = (decoder.push(heard) + decoder.flush() for decoder in decoders)
    assert alone == together
    assert {frame.crc_ok for frame in alone} == {False, True}


@pytest.mark.parametrize(("length", "bits"), [(0, 71), (1203, 23), (1205, 7)])
def test_the_last_codeword_carries_a_tag_in_what_room_it_has(length, bits):
    modem, tag = CodedModem(Link(overlap=16, particles=4), "short"), (1 << bits) - 3
    assert modem.tag_bits(length, last=True) == bits
    frames = carry(modem, [bytes(1205), bytes(length)], 45, tag=tag)
    assert [(f.tag, f.last, len(f.payload)) for f in frames] == [
        (0, False, 1205),
        (tag, True, length),
    ]


def test_version_1_of_the_codeword_stays_as_old_recordings_have_it():
    digest = sha256(b"".join(CodedModem(Link()).payloads(b"metamux", 7, True))).hexdigest()
    assert digest == "0d8de0ff4456a4395894c3103b631417a0762193da414eacfcbe232e61a394f4"


def test_impossible_sizes_are_named():
    with pytest.raises(SettingsError, match="omit frame_bytes"):
        CodedModem(Link(frame_bytes=64))
    with pytest.raises(SettingsError, match="holds 4850 bytes"):
        CodedModem(Link()).payloads(bytes(4851), 0, True)
