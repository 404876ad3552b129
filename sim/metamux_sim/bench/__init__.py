"""A cocotb bench for any component with streams.

`runner` works in the caller's process. `scenarios` and `streams` work inside the simulator, and
import neither NumPy nor Amaranth, which would take longer to load than most benches take to run.
"""
