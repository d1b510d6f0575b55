"""P. Balaišis and others, "Sparčiai senstančių elektroninių sistemų efektyvumas" (2004)."""
