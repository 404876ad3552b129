"""The image core: which blocks an image holds, and how they are wired."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from .devices import USRPS, Usrp

_DEVICE = "_device_"
_MODEM = "metamux0"

Edge = tuple[str, str, str, str]


def image_name(device: str) -> str:
    return f"usrp_{device}_fpga_metamux"


def image_core(device: str, clock: str, radio_channel: int = 0) -> dict[str, Any]:
    """Radios, DUCs and DDCs as in a stock image, with the modem in one channel.

    `radio_channel` counts those that can transmit, across the radios.
    """
    usrp = USRPS[device]
    endpoints: dict[str, Any] = {}
    blocks: dict[str, Any] = {}
    edges: list[Edge] = [(_DEVICE, "_none_", _DEVICE, port) for port in usrp.gpio_ports]
    clocks: list[Edge] = []
    for radio in range(usrp.radios):
        blocks |= _radio_blocks(device, radio)
        edges += _board_edges(usrp, radio)
        clocks.append((_DEVICE, "radio", f"radio{radio}", "radio"))
        clocks += [(_DEVICE, usrp.converter_clock, f"d{x}c{radio}", "ce") for x in "ud"]
        for channel in range(usrp.receive_channels):
            endpoint = f"ep{len(endpoints)}"
            size = usrp.buffer_bytes if channel < usrp.transmit_channels else 0
            endpoints[endpoint] = {"ctrl": not endpoints, "data": True, "buff_size_bytes": size}
            has_modem = (radio, channel) == divmod(radio_channel, usrp.transmit_channels)
            edges += _channel_edges(usrp, endpoint, radio, channel, has_modem)
    blocks[_MODEM] = {"block_desc": "metamux.yml"}
    clocks.append((_DEVICE, clock, _MODEM, "ce"))
    core = {
        "schema": "rfnoc_imagebuilder_args",
        "copyright": "",
        "license": "",
        "version": "1.0",
        "chdr_width": 64,
        "device": usrp.model,
        "image_core_name": image_name(device),
        "default_target": usrp.target,
        "stream_endpoints": endpoints,
        "noc_blocks": blocks,
    }
    if device == "x410":
        core |= _X410_SECTIONS
        edges += _X410_EDGES
    return core | {"connections": _table(edges), "clk_domains": _table(clocks)}


def _radio_blocks(device: str, index: int) -> dict[str, Any]:
    def block(kind: str, ports: int) -> dict[str, Any]:
        return {"block_desc": f"{kind}.yml", "parameters": {"NUM_PORTS": ports}}

    usrp = USRPS[device]
    radio = block("radio", usrp.radio_ports)
    if device == "x410":
        radio |= {"ctrl_clock": f"{_DEVICE}.rfnoc_ctrl", "timebase_clock": f"{_DEVICE}.radio"}
    return {
        f"duc{index}": block("duc", usrp.transmit_channels),
        f"ddc{index}": block("ddc", usrp.receive_channels),
        f"radio{index}": radio,
    }


def _channel_edges(
    usrp: Usrp, endpoint: str, radio: int, channel: int, has_modem: bool
) -> Iterator[Edge]:
    """Each stage of a path is a block, with the input and the output that the path uses."""
    host = [(endpoint, "in0", "out0")]
    duc, antenna, ddc = (
        [(f"{kind}{radio}", f"in_{channel}", f"out_{channel}")] for kind in ("duc", "radio", "ddc")
    )
    if has_modem:
        duc = [(_MODEM, "tx_payload", "tx_samples"), *duc]
        ddc = [*ddc, (_MODEM, "rx_samples", "rx_payload")]
    outward = host + duc if channel < usrp.transmit_channels else []
    for (source, _, output), (sink, port, _) in pairwise(outward + antenna + ddc + host):
        yield source, output, sink, port


def _board_edges(usrp: Usrp, index: int) -> Iterator[Edge]:
    radio = f"radio{index}"
    is_numbered = usrp.family != "e3xx"
    control, samples = (f"ctrlport_{radio}", radio) if is_numbered else ("ctrlport", "radio")
    yield radio, "ctrlport", _DEVICE, control
    yield _DEVICE, samples, radio, "radio"
    yield _DEVICE, "time", radio, "time"
    for unused in range(usrp.transmit_channels, usrp.radio_ports):
        yield _DEVICE, "_none_", radio, f"in_{unused}"
    for unused in range(usrp.receive_channels, usrp.radio_ports):
        yield radio, f"out_{unused}", _DEVICE, "_none_"


def _table(edges: list[Edge]) -> list[dict[str, str]]:
    return [dict(zip(("srcblk", "srcport", "dstblk", "dstport"), e, strict=True)) for e in edges]


# The X410's image also chooses its transports: here 10 Gigabit Ethernet on each QSFP port.
_X410_SECTIONS = {
    "parameters": {"RF_BW": 200, "ENABLE_DRAM": False},
    "transport_adapters": {
        f"eth{port}": {
            "block_desc": "x4xx_eth.yml",
            "parameters": {"qsfp_num": port, "port_type0": 2}
            | {f"port_type{lane}": 0 for lane in (1, 2, 3)},
        }
        for port in (0, 1)
    }
    | {"dma": {"block_desc": "chdr_dma.yml"}},
}
_X410_EDGES: list[Edge] = [
    ("eth0", "qsfp", _DEVICE, "qsfp0"),
    ("eth1", "qsfp", _DEVICE, "qsfp1"),
    ("dma", "chdr_dma_s", _DEVICE, "chdr_dma_s"),
    (_DEVICE, "chdr_dma_m", "dma", "chdr_dma_m"),
]
