"""The Amaranth components. Each takes a `Link`, and equals its namesake in `metamux.model`."""

from metamux_host.lib.extras import naming_missing_extras as _naming_missing_extras

with _naming_missing_extras():
    from metamux_hdl.decode.decoder import Decoder
    from metamux_hdl.export.axi_stream import AxiStreams
    from metamux_hdl.modem import AxiLiteModem, Modem
    from metamux_hdl.receiver import Receiver
    from metamux_hdl.transmit.modulator import Modulator
    from metamux_hdl.transmit.transmitter import Transmitter

__all__ = ["AxiLiteModem", "AxiStreams", "Decoder", "Modem", "Modulator", "Receiver", "Transmitter"]
