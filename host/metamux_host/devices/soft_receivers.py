"""For each simulated backend, the receiver that also gives every frame's equalized samples."""

from metamux_models.coding.soft import FloatSoftReceiver, SoftReceiver
from metamux_models.settings import Link

from .backends import Backend, FrameReceiver


def soft_receiver(backend: str, link: Link) -> FrameReceiver:
    if backend == "rtl":
        return Backend(backend, link).receiver()
    return FloatSoftReceiver(link) if backend == "float" else SoftReceiver(link)
