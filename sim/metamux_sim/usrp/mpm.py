"""MPM, the daemon on a USRP's processor: discovery, and remote calls over MessagePack."""

import socket
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import msgpack

from .chdr import PROTOCOL_VERSION
from .releases import release_of

DISCOVERY_PORT, RPC_PORT, CHDR_PORT = 49600, 49601, 49153
_REPLY = 1


@dataclass
class FrontEnd:
    """The state of the AD9361, as far as it bears on the samples."""

    clock_hz: float = 16e6
    lo_hz: dict[str, float] = field(default_factory=lambda: {"RX": 0.0, "TX": 0.0})
    gain_db: dict[str, float] = field(default_factory=dict)  # by chain, such as "RX1"
    removes_dc: bool = True


class Mpm:
    """Answers as an E320 does. A call that only sets something, unmodelled here, gets nil."""

    def __init__(self, host: str, uhd_version: str) -> None:
        self.front_end = FrontEnd()
        self.device_id = 0
        self._reference = "internal"
        self._epoch = time.monotonic()
        serial = socket.inet_aton(host).hex().upper()
        self._identity = {"type": "e3xx", "product": "e320", "name": "metamux", "serial": serial}
        # On any other type of link UHD probes the MTU, and fails if one answer takes 20 ms.
        link = {"ipv4": host, "port": str(CHDR_PORT), "type": "internal", "mtu": "1472"}
        self._constants = {
            "get_device_info": self._identity | {"connection": "remote", "fpga": "1G"},
            "get_mpm_compat_num": release_of(uhd_version).mpm_version,
            "get_proto_ver": PROTOCOL_VERSION,
            "get_chdr_width": 64,
            "get_chdr_link_types": ["udp"],
            "get_chdr_link_options": [link | {"link_rate": "125000000"}],
            "claim": "software-usrp-00",
            "get_init_status": ["true", ""],
            "get_num_timekeepers": 1,
            "get_time_source": "internal",
            "get_time_sources": ["internal"],
            "get_clock_sources": ["internal", "external", "gpsdo"],
            "get_mb_sensors": ["ref_locked"],
            "db_0_get_sensor": _sensor("ad9361_temperature", "REALNUM", "40.0"),
            "supports_feature": False,
            **dict.fromkeys(("init", "reclaim", "unclaim"), True),
            **dict.fromkeys(("get_dboard_info", "get_gpio_banks", "get_log_buf"), ()),
            **dict.fromkeys(("db_0_get_sensors", "db_0_get_filter_names"), ()),
            **dict.fromkeys(("list_updateable_components", "pop_host_tasks"), ()),
            **{name: {} for name in ("get_mb_eeprom", "get_db_eeprom", "get_chdr_xport_adapters")},
            **{name: {} for name in ("synchronize", "aggregate_sync_data")},
        }

    def discover(self, datagram: bytes) -> bytes:
        if datagram.startswith(b"MPM-ECHO"):
            return datagram
        fields = (f"{key}={value}" for key, value in self._identity.items())
        return ";".join(["USRP-MPM", *fields, "claimed=False"]).encode()

    def session(self) -> Callable[[bytes], bytes]:
        """A function from what one connection receives to what it must send."""
        calls = msgpack.Unpacker()

        def answer(data: bytes) -> bytes:
            calls.feed(data)
            return b"".join(
                msgpack.packb([_REPLY, number, None, self._call(method, *arguments)])
                for _, number, method, arguments in calls
            )

        return answer

    def _call(self, *call: Any) -> Any:
        front_end = self.front_end
        match call:  # after the method's name, most calls carry the claim's token
            case "init", _, {"master_clock_rate": rate}:
                front_end.clock_hz = float(rate)
            case "set_device_id", _, device_id:
                self.device_id = device_id
            case "set_clock_source", _, reference:
                self._reference = reference
            case "get_clock_source", _:
                return self._reference
            case "get_mb_sensor", *_:  # as on a B2xx or an E310, whose PLL idles on its own clock
                return _sensor("ref_locked", "BOOLEAN", str(self._reference != "internal").lower())
            case "get_device_id", *_:
                return self.device_id
            case "get_clocks", *_:
                return [
                    {"name": "radio_clk", "freq": str(front_end.clock_hz), "mutable": "true"},
                    {"name": "bus_clk", "freq": "200e6"},
                    {"name": "ctrl_clk", "freq": "40e6"},
                ]
            case "get_timekeeper_time", *_:
                return int((time.monotonic() - self._epoch) * front_end.clock_hz)
            case "db_0_get_master_clock_rate", _:
                return front_end.clock_hz
            case "db_0_set_catalina_clock_rate", _, rate:
                front_end.clock_hz = rate
                return rate
            case "db_0_catalina_tune", _, chain, frequency:
                front_end.lo_hz[chain[:2]] = frequency
                return frequency
            case "db_0_set_gain", _, chain, gain:
                front_end.gain_db[chain] = gain
                return gain
            case "db_0_set_dc_offset_auto", _, _, is_on:
                front_end.removes_dc = is_on
            case "db_0_set_bw_filter" | "ping", *_, echo:
                return echo
        return self._constants.get(call[0])


def _sensor(name: str, kind: str, value: str) -> dict[str, str]:
    return {"name": name, "type": kind, "unit": "", "value": value}
