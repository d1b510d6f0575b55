"""Systems, and graphs with calendars, run unit by unit. No state of the whole is ever listed."""
