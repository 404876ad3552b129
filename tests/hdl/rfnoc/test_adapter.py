from pathlib import Path

import numpy as np
import pytest
from amaranth.sim import Simulator

from metamux_hdl.rfnoc.adapter import Adapter
from metamux_models.control.rfnoc import (
    FRAME_MEASUREMENTS,
    MONITOR_ADDRESS,
    PACKET_ITEMS,
    PADDING_ADDRESS,
    TAIL_SAMPLES,
)
from metamux_sim.bench.runner import Case, check, run_cocotb
from metamux_sim.dut import Dut

AWKWARD_SIZES = [
    1,
    2,
    PACKET_ITEMS - 1,
    PACKET_ITEMS,
    PACKET_ITEMS + 1,
    PACKET_ITEMS - TAIL_SAMPLES,
]


def ends(sizes):
    """1 on the final item of each of these runs."""
    return np.isin(np.arange(sum(sizes)) + 1, np.cumsum(sizes))


def sc16(rails):
    return (rails[:, 0] & 0xFFFF) << 16 | rails[:, 1] & 0xFFFF


def host_words(payload):
    """What UHD makes of bytes in the host's memory."""
    padded = payload + bytes(-len(payload) % 4)
    return sc16(np.frombuffer(padded, "<i2").reshape(-1, 2).astype(int))


def as_packets(words, bursts):
    sizes = [min(PACKET_ITEMS, n - done) for n in bursts for done in range(0, n, PACKET_ITEMS)]
    return {"data": words, "last": ends(sizes), "end_of_burst": ends(bursts)}


def full_scale_samples(count):
    samples = np.random.default_rng(1).integers(-32768, 32768, (count, 2))
    samples[:2] = [[-32768, 32767], [32767, -32768]]
    return samples


async def put(context, port, payload):
    context.set(port.payload, payload)
    context.set(port.valid, 1)
    await context.tick().until(port.ready)
    context.set(port.valid, 0)


def test_the_reference_has_uhds_byte_order():
    assert host_words(bytes([0x11, 0x22, 0x33, 0x44])).tolist() == [0x22114433]


def test_payload_in_packets_of_any_size_becomes_bytes_and_samples_become_bounded_packets():
    packets, ends_burst = [1, 1, 7, 2, 40, 1], [1, 0, 1, 0, 0, 1]
    payload = np.random.default_rng(2).bytes(4 * sum(packets))
    items = {
        "data": host_words(payload),
        "last": ends(packets),
        "end_of_burst": np.repeat(ends_burst, packets),  # the shell holds it all through a packet
    }
    samples = full_scale_samples(sum(AWKWARD_SIZES))
    bursts = np.split(sc16(samples), np.cumsum(AWKWARD_SIZES)[:-1])
    bursts = [np.pad(burst, (0, TAIL_SAMPLES)) for burst in bursts]
    case = Case(
        feed={
            "tx_payload": items,
            "modem__tx_samples": {"data": samples, "last": ends(AWKWARD_SIZES)},
        },
        expect={
            "modem__tx_payload": {"data": list(payload), "last": ends([4, 32, 172])},
            "tx_samples": as_packets(np.concatenate(bursts), [len(burst) for burst in bursts]),
        },
    )
    check(Dut.built(Adapter), case)


@pytest.mark.parametrize("padding", [1, 3])
def test_the_padding_of_a_bursts_final_item_is_not_sent(padding):
    payloads = [bytes(range(1, size + 1 - padding)) for size in (4, 12)]
    words = np.concatenate([host_words(payload) for payload in payloads])
    sent = {"data": list(b"".join(payloads)), "last": ends([len(each) for each in payloads])}
    case = Case(
        feed={"tx_payload": as_packets(words, [1, 3])},
        expect={"modem__tx_payload": sent},
        inputs={"req_wr": 1, "req_addr": PADDING_ADDRESS, "req_data": padding},
        setup={"modem__rx_headers": {"length": [0]}},  # time for that write to take effect
        scenarios=("stalls",),
    )
    check(Dut.built(Adapter), case)


def test_each_frame_is_a_burst_of_a_header_and_padded_bytes():
    lengths = [1, 0, 2, 3, 4, 5, 4 * PACKET_ITEMS, 0]
    rng = np.random.default_rng(3)
    payloads = [rng.bytes(length) for length in lengths]
    sequence = rng.integers(0, 1 << 16, len(lengths))
    header_ok, crc_ok, last = rng.integers(0, 2, (3, len(lengths)))
    headers = sequence | np.array(lengths) << 16 | header_ok << 29 | crc_ok << 30 | last << 31
    bursts = [
        host_words(int(header).to_bytes(4, "little") + payload)
        for header, payload in zip(headers, payloads, strict=True)
    ]
    samples = full_scale_samples(20)
    case = Case(
        feed={
            "rx_samples": {"data": sc16(samples), "last": ends([1, 12, 7])},
            "modem__rx_headers": dict(
                sequence=sequence, length=lengths, header_ok=header_ok, crc_ok=crc_ok, last=last
            ),
            "modem__rx_payload": {"data": list(b"".join(payloads))},
        },
        expect={
            "modem__rx_samples": samples,
            "rx_payload": as_packets(np.concatenate(bursts), [len(burst) for burst in bursts]),
        },
    )
    check(Dut.built(Adapter), case)


def test_a_frames_burst_begins_with_its_equalized_samples_and_measurements():
    sizes, payloads = [PACKET_ITEMS + 3, 1, 40], [b"abcde", b"", b"fghi"]
    samples, lengths = full_scale_samples(sum(sizes)), list(map(len, payloads))
    measured = np.random.default_rng(4).integers(0, 1 << 32, (len(sizes), len(FRAME_MEASUREMENTS)))
    runs = np.split(samples, np.cumsum(sizes)[:-1])
    bursts = [
        host_words(
            run.astype("<i2").tobytes()
            + np.array([*values, len(payload) << 16], "<u4").tobytes()
            + payload
        )
        for run, values, payload in zip(runs, measured, payloads, strict=True)
    ]
    received = []

    async def bench(context):
        """A status comes only after its samples have begun, as the receiver's does."""
        for run in runs:
            for n, sample in enumerate(run.tolist(), 1):
                await put(context, modem.rx_equalized, {"data": sample, "last": n == len(run)})
            finished.append(run)

    async def report(context):
        for n, (values, payload) in enumerate(zip(measured.tolist(), payloads, strict=True)):
            while len(finished) <= n:
                await context.tick()
            fields = dict(zip(FRAME_MEASUREMENTS, values, strict=True))
            await put(context, modem.rx_headers, fields | {"length": lengths[n]})
            for byte in payload:
                await put(context, modem.rx_payload, {"data": byte})

    async def host(context):
        items = adapter.rx_payload
        for is_ready in np.random.default_rng(5).random(1200) < 0.5:
            context.set(items.ready, int(is_ready))
            _, _, valid, item = await context.tick().sample(items.valid, items.payload)
            if valid and is_ready:
                received.append((item.data, item.last, item.end_of_burst))

    adapter, finished = Adapter(), []
    modem, simulator = adapter.modem, Simulator(adapter)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench, background=True)
    simulator.add_testbench(report, background=True)
    simulator.add_testbench(host)
    simulator.run()
    expected = as_packets(np.concatenate(bursts), [len(burst) for burst in bursts])
    assert received == list(zip(*expected.values(), strict=True))


def test_the_monitor_copies_every_sample_to_the_host():
    packets = [100, 1, 200, 5]
    samples = full_scale_samples(sum(packets))
    items = {
        "data": sc16(samples),
        "last": ends(packets),
        "end_of_burst": np.repeat([0, 0, 1, 1], packets),
    }
    case = Case(
        feed={"rx_samples": items},
        expect={"modem__rx_samples": samples, "rx_payload": as_packets(sc16(samples), [301, 5])},
        inputs={"req_wr": 1, "req_addr": MONITOR_ADDRESS, "req_data": 1},
        setup={"modem__rx_headers": {"length": [0]}},  # time for that write to take effect
        scenarios=("clean", "gaps", "stalls"),
    )
    check(Dut.built(Adapter), case)


def test_every_address_is_acknowledged_once(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    outcomes = run_cocotb(Dut.built(Adapter).verilog, "control_port_bench", None)
    assert [outcome.failure for outcome in outcomes] == [None, None]
