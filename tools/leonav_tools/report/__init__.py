"""A flight's report: one HTML file that needs no network."""

from leonav_tools.report.evidence import ORBIT_COLUMNS, Evidence, gather_evidence
from leonav_tools.report.page import render_report

__all__ = ["ORBIT_COLUMNS", "Evidence", "gather_evidence", "render_report"]
