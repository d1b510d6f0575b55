"""V. Stupak, "The Research of Effective Usage of a Type of Electronic Device" (2003)."""
