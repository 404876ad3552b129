"""For each simulated backend, the receiver that also gives every frame's equalized samples."""

from metamux_models.coding.soft import FloatSoftReceiver, SoftReceiver
from metamux_models.settings import Link

from ..lib.extras import naming_missing_extras
from .backends import FrameReceiver


def soft_receiver(backend: str, link: Link) -> FrameReceiver:
    if backend == "rtl":
        with naming_missing_extras():
            from metamux_sim.backend import SoftReceiver as RtlSoftReceiver

        return RtlSoftReceiver(link)
    return FloatSoftReceiver(link) if backend == "float" else SoftReceiver(link)
