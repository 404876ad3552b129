from dataclasses import replace

import numpy as np

from links import SMALL
from metamux_host.devices.driver import Driver, WordBus
from metamux_host.devices.usrp.frames import BlockReceiver, SoftBlockReceiver
from metamux_host.devices.usrp.streams import Piece, to_items
from metamux_models.channels.cable import through_cable
from metamux_models.channels.settings import Channel
from metamux_models.coding.soft import SoftReceiver
from metamux_models.control.registers import ADDRESS_BITS, ID, REGISTERS
from metamux_models.control.rfnoc import RECEIVE_PORT
from metamux_models.receiver import Receiver
from metamux_models.transmit.transmitter import transmit
from metamux_sim.usrp.blocks import Chunk
from metamux_sim.usrp.modem import ModemBlock


def test_with_the_modem_behind_it_every_address_is_acknowledged():
    block = ModemBlock(SMALL)
    known = {address for register in REGISTERS.values() for address in register.addresses}
    for address in [*range(0, 1 << ADDRESS_BITS, 4), *(1 << bit for bit in range(19)), 0xFFFFF]:
        block.write(address, 0)  # raises if there is no acknowledgment
        assert block.read(address) == 0 or address in known
    assert block.read(REGISTERS["id"].address) == ID


class Host:
    """What the driver does, straight on the block's ports."""

    def __init__(self):
        self.block = ModemBlock(SMALL)
        self.driver = Driver(WordBus(self.block.read, self.block.write))

    def frames(self, receiver, samples):
        self.block.inputs[RECEIVE_PORT].append(Chunk(samples, False))
        frames, arriving = [], self.block.outputs[RECEIVE_PORT]
        while self.block.step():
            while arriving:
                chunk = arriving.popleft()
                frames += receiver.push(Piece(to_items(chunk.items), chunk.end_of_burst, 0))
        return frames


def heard():
    rng = np.random.default_rng(1)
    sent = np.vstack([transmit(SMALL, rng.bytes(SMALL.frame_bytes), n, False) for n in range(3)])
    samples = through_cable(Channel("echo", clock_ppm=(50, 50)), sent, 24, rng).samples
    return np.pad(samples, ((0, 999), (0, 0)))


def test_after_a_reset_the_block_sends_plain_frames_and_follows_the_clock():
    host, samples = Host(), heard()
    frames, model = host.frames(BlockReceiver(host.driver), samples), Receiver(SMALL).push(samples)
    assert [frame.payload for frame in frames] == [frame.payload for frame in model]
    unfollowed = SoftReceiver(SMALL).push(samples)[-1].error_energy
    assert host.driver.capture()["error_energy"] == model[-1].error_energy != unfollowed


def test_the_host_gets_the_models_equalized_samples_even_after_a_frame_was_cut_short():
    host, samples, model = Host(), heard(), SoftReceiver(SMALL)
    host.driver.load(SMALL)
    host.driver["equalized_on"] = 1
    receiver = SoftBlockReceiver(host.driver)
    assert host.frames(receiver, samples[: len(samples) // 4]) == []
    host.driver.restart()
    expected = [replace(frame, tag=0) for frame in model.push(samples)]
    frames = host.frames(receiver, samples)
    assert [replace(frame, length=0) for frame in frames] == [
        replace(frame, length=0) for frame in expected
    ]
    assert len(frames) == 3 and np.array_equal(receiver.equalized, model.equalized)
