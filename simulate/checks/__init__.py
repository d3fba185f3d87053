"""Statistical checks: of the theory against simulation, and of a sample against a model."""

from simulate.checks.moments import check
from simulate.checks.report import CheckReport, CheckRow
from simulate.checks.samples import check_sample

__all__ = ["CheckReport", "CheckRow", "check", "check_sample"]
