from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.control.serial_protocol import (
    FIELD_BITS,
    MESSAGE_BYTES,
    Kind,
    Message,
    Parser,
    encode,
)

messages = st.builds(
    Message, **{name: st.integers(0, (1 << bits) - 1) for name, bits in FIELD_BITS.items()}
)
quick = settings(derandomize=True, deadline=None)


def test_version_1_keeps_its_bytes():
    sample = bytes.fromhex("94 14 41 41 11 51 2c 78 17 2e")
    assert Parser().push(sample) == [Message(Kind.WRITE, 5, 0x20C, 0x12345678, version=1)]


@quick
@given(st.lists(messages, max_size=5), st.integers(1, 25))
def test_messages_survive_in_pieces_of_any_size(sent, size):
    wire, parser = b"".join(map(encode, sent)), Parser()
    pieces = (wire[start : start + size] for start in range(0, len(wire), size))
    assert [message for piece in pieces for message in parser.push(piece)] == sent


@quick
@given(st.binary(max_size=200), messages)
def test_a_message_is_found_after_any_bytes(rubbish, message):
    parser = Parser()
    parser.push(rubbish)
    assert parser.push(encode(message)) == [message]


@settings(quick, max_examples=5)
@given(messages, messages)
def test_any_changed_or_lost_byte_costs_its_message_and_no_other(first, second):
    wire = encode(first)
    for place in range(MESSAGE_BYTES):
        changes = [bytes([byte]) for byte in range(256) if byte != wire[place]]
        for change in [b"", *changes]:
            damaged = wire[:place] + change + wire[place + 1 :]
            assert Parser().push(damaged + encode(second)) == [second]
