"""The command ``python -m benchmarks``."""

import argparse
import os
import statistics
import tempfile
from functools import cache

from benchmarks import solvers, table
from benchmarks.measure import PREPARATION_LIMIT, measure
from benchmarks.tasks import STORM, TASKS


def main():
    parser = argparse.ArgumentParser(
        "python -m benchmarks", description="Measure Sojourn beside other solvers."
    )
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=f"of {', '.join(TASKS)}")
    parser.add_argument("--markdown", action="store_true", help="print the table as Markdown")
    parser.add_argument("--limit", type=float, default=20, help="seconds for any other peer")
    parser.add_argument("--brief", action="store_true", help="only peers that set a target")
    options = parser.parse_args()
    if unknown := [name for name in options.tasks if name not in TASKS]:
        parser.error(f"no task {unknown[0]!r}: choose from {', '.join(TASKS)}")

    @cache
    def measured(trial, limit):
        if trial.prepare is solvers.on_chain:
            solvers.store(*trial.arguments[1:])
        return measure(trial, limit)

    with tempfile.TemporaryDirectory() as folder:
        # Bytecode is cached as in any installation, whatever this shell's settings.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ |= {solvers.FOLDER: folder, "PYTHONPYCACHEPREFIX": folder}
        print(table.heading(options.markdown), flush=True)
        ratios = []
        for name in options.tasks or TASKS:
            title, rows = TASKS[name]
            ours = measured(rows[0].trial, PREPARATION_LIMIT)
            for row in rows:
                # A target needs its peer's time, so that peer is given longer.
                needed = row is rows[0] or row.targets
                if needed or not options.brief:
                    limit = PREPARATION_LIMIT if needed else options.limit
                    other = measured(row.trial, limit)
                    if row.solver == STORM and ours.seconds:
                        # Where Storm ran out of time, the ratio is at least this.
                        seconds = limit if other.note.startswith("over") else other.seconds
                        ratios += [seconds / ours.seconds] if seconds else []
                    cells = table.cells(title, row, ours, other)
                    print(table.line(cells, options.markdown), flush=True)
                    title = ""
        if ratios:
            mean = statistics.geometric_mean(ratios)
            verdict = "as fast: " + ("met" if mean >= 1 else "MISSED")
            cells = [f"geometric mean of {len(ratios)}", STORM, "", "", "", f"{mean:.2f}", verdict]
            print(table.line(cells, options.markdown))


if __name__ == "__main__":
    main()
