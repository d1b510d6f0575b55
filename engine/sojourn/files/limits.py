"""How large a file may be. Each limit is far above real use, and is cheap to test."""

FILE_BYTES = 100_000_000
#: Lists and mappings inside each other.
NESTING = 50
#: The values that all of a YAML file's aliases stand for. 100 characters of text count as one.
ALIASED_VALUES = 1_000_000
#: A workbook is a zip archive. This bounds its content once unpacked.
UNPACKED_BYTES = 250_000_000
#: The cells of a workbook, with the empty ones to the left of and above a filled one.
CELLS = 20_000_000
#: Longer whole numbers take more than linear time to read, and fit no float.
DIGITS = 300
