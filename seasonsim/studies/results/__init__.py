"""What the studies return: plain, frozen data from which any report can be redrawn."""

from seasonsim.studies.results.base import Estimate, Record, StudyResult

__all__ = ["Estimate", "Record", "StudyResult"]
