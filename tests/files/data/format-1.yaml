# Every later release must read this file as test_model_file.py says. Add files; never edit it.
format: 1
name: Everything
description: One of each construct of format 1.
time_unit: h
parameters: {λ: 1.0e-05, T: 500, half: T / 2}
symbols: {T: T_p}
initial: [{state: 1, probability: 0.25}, {state: [2, a], probability: "3/4"}]
states:
  - {state: 1, up: true, clock: calendar, pos: [0, 1.5], label: "S_{1}", group: [g, 1]}
  - {state: "1", sojourn: "phase_type(initial=[1, 0], generator=[[-2, 2], [0, -3]])", cost: 0.1}
  - {state: [2, a], sojourn: "empirical(samples=[1, 2.5])", attributes: {state: worn}}
  - {state: {set: [3]}, spare: false, tags: [a, 1]}
  - {state: false}
  - {state: "on"}
transitions:
  - {from: 1, to: "1", rate: "2*λ", edge_key: shock}
  - {from: 1, to: "1", after: "scipy.fisk(c=3, scale=2)", restart: true, edge_key: wear}
  - {from: "1", to: [2, a], attributes: {to: 5}}
  - {from: [2, a], to: {set: [3]}, probability: 0.30000000000000004}
  - {from: [2, a], to: false, probability: 0.7}
  - {from: {set: [3]}, to: "on", after: half}
  - {from: false, to: "on", after: "weibull(shape=2.5, scale=T)"}
  - {from: "on", to: 1, rate: 1, cost: -2000}
measures:
  cost_rate: mean(cost)
attributes: {author: Иванова}
