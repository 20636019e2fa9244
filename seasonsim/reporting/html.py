"""A result as one HTML file."""

from seasonsim.studies.results.base import StudyResult


def render(result: StudyResult) -> str:
    """Return a result's report."""
    return f'<!doctype html><meta charset="utf-8">{result._repr_html_()}'
