"""Model to report: run the analyses that apply, and write them out as one HTML page."""

from sojourn.reporting.page import report

__all__ = ["report"]
