"""Measuring the radios from the signal that they carried, and acting on what is found."""

from .advice import Advice, design_for
from .causes import CODING_GAINS_DB, likely_cause
from .measure import Survey, survey
from .reports import plot, report, save_table

__all__ = [
    "CODING_GAINS_DB",
    "Advice",
    "Survey",
    "design_for",
    "likely_cause",
    "plot",
    "report",
    "save_table",
    "survey",
]
