"""Give every part of a figure its place, by arithmetic that is the same on any machine."""
