"""Whole plants of independent parts, and fault trees beside SCRAM."""

import math
import os
import shutil
import subprocess
from pathlib import Path

import sojourn as sj
from benchmarks.measure import Work

#: This variable names the folder of the Aralia trees, which SCRAM's sources have.
ARALIA = "ARALIA"
_UNSOLVED = ("das9701", "nus9601")


def stages(count):
    """Pairs of unlike parts, in series."""
    scales, repairs = [1000 + k for k in range(count)], [10 + k / 100 for k in range(count)]
    down = [r / (r + s * math.gamma(1.5)) for s, r in zip(scales, repairs, strict=True)]
    pairs = zip(down[::2], down[1::2], strict=True)
    exact = -math.expm1(math.fsum(math.log1p(-a * b) for a, b in pairs))

    def run():
        parts = {
            f"p{k}": sj.part(sj.Weibull(2, scale), sj.Lognormal(mean=repair, sd=5))
            for k, (scale, repair) in enumerate(zip(scales, repairs, strict=True))
        }
        up = " and ".join(f"(p{k} or p{k + 1})" for k in range(0, count, 2))
        return sj.solve(sj.compose(parts, up)).unavailability

    return Work(run, lambda found: abs(found / exact - 1))


def _trees():
    if ARALIA not in os.environ:
        raise ModuleNotFoundError(f"no ${ARALIA}", name=f"${ARALIA}")
    return [x for x in sorted(Path(os.environ[ARALIA]).glob("*.xml")) if x.stem not in _UNSOLVED]


def aralia():
    trees = _trees()
    return Work(lambda: [sj.solve(sj.load(tree)).unavailability for tree in trees])


def aralia_by_scram():
    if not shutil.which("scram"):
        raise ModuleNotFoundError("no scram", name="scram")
    trees, command = _trees(), ["scram", "--bdd", "--probability", "true", "-l", "1"]

    def run():
        for tree in trees:
            subprocess.run([*command, "-o", os.devnull, tree], check=True)

    return Work(run, has_memory=False)
