name: Chiller plant
time_unit: h
components:
  grid: {life: 6 mo, repair: 2 h}
  diesel: {life: 1500, repair: 24}
  chiller: {life: "weibull(2.5, 3 yr)", repair: "lognormal(mean=96, sd=48)"}
  pump: {life: 1 yr, repair: "lognormal(mean=48, sd=24)", crew: fitters}
  valve: {life: 200 FIT, repair: calendar(1 mo)}
copies: {chiller: 2, pump: 3}
crews: {fitters: {size: 1, preempt: false}}
up: (grid or diesel) and chiller >= 1 and pump >= 2 and valve
measures: {hours_down_a_year: 1 yr * unavailability}
