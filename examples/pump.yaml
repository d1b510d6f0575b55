# A pump that wears out. It is serviced at age T, unless it fails first.
name: Pump
time_unit: h
parameters: {T: 500}
states:
  working: {up: true}
  repair: {sojourn: "lognormal(mean=24, sd=10)", cost: 100}
  service: {down: planned, sojourn: 4, cost: 60}
transitions:
  - {from: working, to: repair, after: "weibull(shape=2.5, scale=1000)", cost: 2000}
  - {from: working, to: service, after: T}
  - {from: repair, to: working}
  - {from: service, to: working}
measures:
  cost_rate: mean(cost)
