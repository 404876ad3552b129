"""What each release of UHD expects of a device."""

from typing import NamedTuple

from metamux_models.errors import SettingsError


class RadioMap(NamedTuple):
    """The radio block's version, and its first channel's registers.

    Each event target is three registers: port, endpoint and address.
    """

    version: int
    channel_stride: int
    rx_command: int
    rx_count: int
    rx_packet_items: int
    rx_event_target: int
    rx_data: int
    tx_idle: int
    tx_event_target: int


class Release(NamedTuple):
    mpm_version: tuple[int, int]
    radio: RadioMap


_RADIO_0_1 = RadioMap(1, 128, 0x1014, 0x1018, 0x1028, 0x1030, 0x103C, 0x1040, 0x104C)
_RADIO_1_0 = RadioMap(1 << 16, 1024, 0x1104, 0x1108, 0x1118, 0x1120, 0x112C, 0x1200, 0x120C)

# From 4.11 on, MPM speaks gRPC.
RELEASES = {
    **dict.fromkeys(("4.2", "4.3"), Release((4, 2), _RADIO_0_1)),
    "4.4": Release((4, 4), _RADIO_0_1),
    **dict.fromkeys(("4.5", "4.6", "4.7", "4.8", "4.9"), Release((5, 3), _RADIO_0_1)),
    "4.10": Release((6, 1), _RADIO_1_0),
}


def release_of(uhd_version: str) -> Release:
    """`uhd_version` may go on after its second number, as in "4.3.0.0+ds1-5"."""
    if release := RELEASES.get(".".join(uhd_version.split(".")[:2])):
        return release
    first, *_, last = RELEASES
    raise SettingsError(f"the software USRP speaks to UHD {first} to {last}, not {uhd_version}")
