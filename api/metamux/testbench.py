"""cocotb drivers and a checker, to test our blocks inside your design."""

from metamux_host.lib.extras import naming_missing_extras as _naming_missing_extras

with _naming_missing_extras():
    from metamux_sim.kit.checker import Checker
    from metamux_sim.kit.drivers import FrameSink, PayloadSource, SampleSink, SampleSource
    from metamux_sim.kit.registers import AxiLiteWords

__all__ = ["AxiLiteWords", "Checker", "FrameSink", "PayloadSource", "SampleSink", "SampleSource"]
