"""Records of the states that units were in: from a file, a data frame or plain data to arrays."""

from sojourn.files.logs.log import Log, LogOptions, Remarks
from sojourn.files.logs.reading import read_log

__all__ = ["Log", "LogOptions", "Remarks", "read_log"]
