"""What both event loops report: why they stopped, and a row for each path."""

DONE, CUT, TIE, ENDLESS = range(4)
#: The columns of a path's row. The totals of some rewards follow from TOTALS on.
ENDED_AT, FAILED, LAST_STATE, TOTALS = range(4)
