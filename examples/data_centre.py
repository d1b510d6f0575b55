"""A data centre's power chain: its downtime a year, and the parts that cause it."""

from pathlib import Path

import sojourn as sj

hall = sj.load(Path(__file__).with_suffix(".yaml"))
print(f"Down for {sj.evaluate(hall, 'minutes_down_a_year'):.3g} minutes a year.\n")
print(sj.importance(hall), end="\n\n")
print(sj.cut_sets(hall), end="\n\n")
print(sj.sweep(hall, {"battery_time": [5 / 60, 15 / 60, 1]}, measures=["minutes_down_a_year"]))
