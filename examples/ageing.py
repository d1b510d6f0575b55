"""When should a system be retired, if its reserve wears out while the demand on it grows?

After P. Balaišis, D. Eidukas, A. Besakirskas and P. Tervydis, "Sparčiai senstančių elektroninių
sistemų efektyvumas". Times are in hours. Writes ageing.png (its figures 1–3 and 5) to the current
folder.
"""

import matplotlib.pyplot as plt
import numpy as np

import sojourn as sj
from sojourn_library import ageing_bands, ageing_durability, ageing_efficiency, mean_efficiency

RESERVE = {"devices": 100, "failure_rate": 1e-5, "failure_rate_sd": 2e-6}
REQUIRED = 60
CONFIDENCE = 0.9765
YEAR = 8760


def growing_demand(time):
    return sj.Normal(mean=REQUIRED + 2 * time / YEAR, sd=4)


CASES = {
    "fixed demand": {"required": REQUIRED},
    "fixed demand, exact": {"required": REQUIRED, "exact": True},
    "growing demand": {"required": growing_demand},
}

years = np.linspace(0, 16, 129)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
print(f"To do the task with probability {CONFIDENCE}, retire the system after:")
for name, case in CASES.items():
    life = ageing_durability(CONFIDENCE, **RESERVE, **case)
    print(f"  {life / YEAR:.2f} years with {name}")
    # Each exact figure is a solve of its own, so that curve gets fewer points.
    shown, style = (years[16:81:8], "s") if "exact" in case else (years[:81], "-")
    right.plot(shown, ageing_efficiency(shown * YEAR, **RESERVE, **case), style, label=name)
    right.plot(life / YEAR, CONFIDENCE, "v", color=right.lines[-1].get_color())
mean = mean_efficiency(5 * YEAR, required=growing_demand, **RESERVE)
print(f"Kept for five years under growing demand, its mean efficiency is {mean:.3f}.")

bands = ageing_bands(years * YEAR, required=REQUIRED, **RESERVE)
left.fill_between(years, bands.low, bands.high, alpha=0.2, label="working, λ̄ ± 3σ")
left.plot(years, bands.central, label="working, λ̄")
left.axhline(REQUIRED, color="black", linewidth=1, label="fixed demand")
left.plot(np.array([bands.earliest, bands.expected, bands.latest]) / YEAR, [REQUIRED] * 3, "k.")
left.plot(years, [growing_demand(t).mean() for t in years * YEAR], "C2--", label="growing demand")
left.set(title="The reserve", xlabel="years", ylabel="elements", ylim=(0, 105))
right.set(title="When to retire? (▼)", xlabel="years", ylabel="efficiency E(t)")
left.legend(loc="lower left")
right.legend()
figure.savefig("ageing.png")
