"""The paper's other experiments, in floating point."""
