"""The whole transmitter and receiver at K = 128, as Verilog, against the model."""

import numpy as np
import pytest

from metamux_host.devices.backends import Backend
from metamux_models.channels.cable import through_cable
from metamux_models.channels.radios import radio_phase_noise
from metamux_models.channels.settings import Channel
from metamux_models.settings import Link

_FAR_OFF = Channel("echo", clock_ppm=-50, carrier_offset=0.05, image_db=-45)


@pytest.mark.parametrize(
    ("link", "channel", "ebn0_db", "sturdy"),
    [
        (Link(), _FAR_OFF, 39.5, 0),
        (Link(phase_noise=radio_phase_noise("x310")), Channel("cable", radio="x310"), 41.5, 1),
    ],
    ids=["as built", "loaded for a radio"],
)
def test_frames_with_errors_are_the_models(link, channel, ebn0_db, sturdy):
    rng, rtl, model = np.random.default_rng(2), Backend("rtl", link), Backend("model", link)
    payloads = [rng.bytes(link.frame_bytes) for _ in range(4)]
    sent = rtl.transmit(payloads)
    assert np.array_equal(sent, model.transmit(payloads))

    samples = through_cable(channel, sent, ebn0_db, rng).samples
    receivers = rtl.receiver(), model.receiver()
    frames, expected = (each.push(samples) + each.flush() for each in receivers)
    assert frames == expected
    assert [frame.error_energy & 1 for frame in frames] == [sturdy] * 4
    wrong_bytes = [
        np.count_nonzero(np.frombuffer(frame.payload, np.uint8) != np.frombuffer(payload, np.uint8))
        for frame, payload in zip(frames, payloads, strict=True)
    ]
    assert 0 < sum(wrong_bytes) < link.frame_bytes
