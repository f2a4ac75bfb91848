"""Prices usage twice, as things stand and as proposed, in constant memory."""

from citygate_tariff.what_if.chart import chart
from citygate_tariff.what_if.report import Report
from citygate_tariff.what_if.study import Proposal, Study

__all__ = ["Proposal", "Report", "Study", "chart"]
