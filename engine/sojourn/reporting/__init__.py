"""Model to report: run the analyses that apply, and give them as a diagram or an HTML page."""
