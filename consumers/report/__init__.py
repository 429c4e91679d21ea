"""A replay's report: one HTML file with no script, which needs no server and can be sent by mail."""

from .page import Report, write_report

__all__ = ["Report", "write_report"]
