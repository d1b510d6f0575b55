format: 2
name: Pump station
time_unit: h
parameters: {T: 8000, spares: 2}
components:
  pump:
    states:
      running: {up: true}
      overhaul: {down: planned}
    transitions:
      - {from: running, to: failed, after: "weibull(2.5, 12000)", crew: duty}
      - {from: running, to: overhaul, after: T, crew: duty}
      - {from: failed, to: repair, takes: seal}
      - {from: repair, to: running, after: "lognormal(mean=48, sd=24)", crew: team, cost: 9000}
      - {from: overhaul, to: running, after: 24, crew: team, cost: 3000}
copies: {pump: 3}
crews:
  duty: {size: 2, preempt: false}    # two pumps run and age; the third stands by
  team: {size: 1, preempt: false}
stocks:
  seal: {size: spares, lead_time: 30 d}
up: pump >= 2
measures:
  upkeep: mean(cost) * 1 yr
  # A seal on the shelf costs 400 a year, and an hour without water 2,000.
  yearly_cost: upkeep + 400 * mean(seal) + 2000 * unavailability * 1 yr
