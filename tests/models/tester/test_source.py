import numpy as np

from metamux_models.tester.source import prbs_payload


def test_the_payload_is_prbs31():
    bits = np.unpackbits(np.frombuffer(prbs_payload(7, 9, 500), np.uint8), bitorder="little")
    assert bits.any()
    assert (bits[31:] == bits[3:-28] ^ bits[:-31]).all()


def test_each_frame_and_seed_has_a_payload_of_its_own():
    payloads = {prbs_payload(seed, number, 8) for seed in range(20) for number in range(20)}
    assert len(payloads) == 400
