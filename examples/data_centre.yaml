# The power chain of a data hall: two feeds, each with its own generator, UPS and distribution.
# The figures are made up, and are only of a plausible size.
format: 2
name: Data centre power
time_unit: h
parameters: {battery_time: 15 min, start_chance: 0.98, grid_mtbf: 4000, grid_repair: 1.5}

components:
  grid_a: &grid {life: grid_mtbf, repair: grid_repair}
  generator_a: &generator
    states:
      ready: {up: true}
      starting: {up: true, sojourn: 0}
      running: {up: true}
      failed: {up: false}
    transitions:
      - {from: ready, to: starting, after: 0, when: not grid_a}
      - {from: starting, to: running, probability: start_chance}
      - {from: starting, to: failed, probability: 1 - start_chance}
      - {from: running, to: failed, rate: 0.005}
      - {from: running, to: ready, after: 0, when: grid_a}
      - {from: failed, to: ready, rate: 1 / 24}
  switch_a: &switch {life: 100000, repair: 6}
  battery_a:
    states: &battery {full: {up: true}, draining: {up: true}, empty: {up: false}}
    transitions:
      - {from: full, to: draining, after: 0, when: not supply_a}
      - {from: draining, to: empty, after: battery_time}
      - {from: draining, to: full, after: 0, when: supply_a}
      - {from: empty, to: full, after: 0, when: supply_a}
  ups_a: &ups {life: "weibull(1.8, 90000)", repair: "lognormal(mean=8, sd=4)"}
  bypass_a: &bypass {probability: 0.005}
  board_a: &board {life: 800000, repair: "lognormal(mean=12, sd=8)"}
  transformer_a: &transformer {life: "weibull(2.2, 400000)", repair: "lognormal(mean=72, sd=40)"}
  breaker_a: &breaker {life: 1200 FIT, repair: 3}
  busway_a: &busway {life: 400 FIT, repair: 10}

  grid_b: *grid
  generator_b:
    <<: *generator
    transitions:
      - {from: ready, to: starting, after: 0, when: not grid_b}
      - {from: starting, to: running, probability: start_chance}
      - {from: starting, to: failed, probability: 1 - start_chance}
      - {from: running, to: failed, rate: 0.005}
      - {from: running, to: ready, after: 0, when: grid_b}
      - {from: failed, to: ready, rate: 1 / 24}
  switch_b: *switch
  battery_b:
    states: *battery
    transitions:
      - {from: full, to: draining, after: 0, when: not supply_b}
      - {from: draining, to: empty, after: battery_time}
      - {from: draining, to: full, after: 0, when: supply_b}
      - {from: empty, to: full, after: 0, when: supply_b}
  ups_b: *ups
  bypass_b: *bypass
  board_b: *board
  transformer_b: *transformer
  breaker_b: *breaker
  busway_b: *busway

  # The racks' own supplies, one on each feed, and what both feeds have in common.
  rack_supply_a: &rack_supply {life: 150000, repair: 4}
  rack_supply_b: *rack_supply
  emergency_stop: {life: 20 FIT, repair: 2}
  cooling: {life: "weibull(1.5, 60000)", repair: "lognormal(mean=8, sd=5)"}

copies: {cooling: 3}

conditions:
  supply_a: (grid_a or generator_a) and switch_a
  supply_b: (grid_b or generator_b) and switch_b
  feed_a: >-
    battery_a and (ups_a or bypass_a and supply_a)
    and board_a and transformer_a and breaker_a and busway_a and rack_supply_a
  feed_b: >-
    battery_b and (ups_b or bypass_b and supply_b)
    and board_b and transformer_b and breaker_b and busway_b and rack_supply_b

up: (feed_a or feed_b) and emergency_stop and cooling >= 2

measures:
  minutes_down_a_year: unavailability * 8760 * 60
