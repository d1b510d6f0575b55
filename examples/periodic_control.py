"""How often should a device check itself between two full inspections?

After V. Stupak, "The Research of Effective Usage of a Type of Electronic Device". Times are in
hours. Writes detection_probability.png (its figures 1 and 2) and periodic_control.png to the
current folder.
"""

from itertools import product

import matplotlib.pyplot as plt

import sojourn as sj
from sojourn_library import detection_probability, periodic_control

BETWEEN_INSPECTIONS = 1000
CHECKS = (0, 1, 2, 4, 7, 10, 14, 19, 24, 31, 39, 49)
PARAMETERS = range(2, 21)
READINGS = {"miss": 0.1, "false_alarm": 0.05, "false_alarm_faulty": 0.08}

figure, panels = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for panel, tester in zip(panels, (0.1, 0.3), strict=True):
    for (colour, covered), (style, linked) in product(
        enumerate((1, 0.7, 0.4)), (("--", 0.8), ("-", 0.4))
    ):
        shares = {"covered_share": covered, "linked_share": linked, "tester_share": tester}
        chances = [detection_probability(count, **READINGS, **shares) for count in PARAMETERS]
        panel.plot(PARAMETERS, chances, f"C{colour}{style}", label=f"γ = {covered}, γ₁ = {linked}")
    panel.set(title=f"d = {tester}", xlabel="parameters checked, m₀", xticks=PARAMETERS[::2])
panels[0].set_ylabel("chance of detection, α")
panels[0].legend(ncols=2)
figure.savefig("detection_probability.png")

detection = detection_probability(10, **READINGS, covered_share=0.7, linked_share=0.4)
print(f"A check of 10 parameters finds a hidden failure with probability {detection:.3f}.")


def availability(checks, calendar):
    model = periodic_control(
        checks=checks,
        period=BETWEEN_INSPECTIONS / (checks + 1),
        failure_rate=0.001,
        hidden_share=0.4,
        detection=detection,
        check_time=0.5,
        calendar=calendar,
    )
    return sj.solve(model).availability


figure, panel = plt.subplots(figsize=(6, 4), layout="constrained")
for calendar, name in ((False, "as published"), (True, "on the calendar")):
    values = [availability(checks, calendar) for checks in CHECKS]
    best, checks = max(zip(values, CHECKS, strict=True))
    period = BETWEEN_INSPECTIONS / (checks + 1)
    print(f"{name.capitalize()}: check every {period:.0f} h, for an availability of {best:.4f}.")
    panel.plot(CHECKS, values, "o-", label=name)
panel.set(title="How often to check?", xlabel="checks between inspections", ylabel="availability")
panel.set_ylim(0.88, 0.96)
panel.legend(loc="lower right")
figure.savefig("periodic_control.png")
