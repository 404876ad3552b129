"""The paper's results, recomputed."""
