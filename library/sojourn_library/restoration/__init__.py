"""V. Stupak, "The Time Analysis of the Electronic Devices' Restoration" (2004)."""
