# Every later release must read this file as test_system_file.py says. Add files; never edit it.
format: 2
name: Everything new in format 2
time_unit: h
parameters: {spares: 2, T: 8760}
components:
  unit:
    states:
      ok: {up: true}
    transitions:
      - {from: ok, to: waiting, rate: 0.001}
      - {from: waiting, to: ok, takes: seal}
  fan: {life: 30 d, repair: exponential(mean=80), crew: team}
  switch: {probability: 10 %}
  valve: {life: 1000 FIT, repair: "calendar(T, offset=T / 2)"}
copies: {unit: 5}
crews:
  team: {size: 1, preempt: no}
stocks:
  seal: {size: spares, reorder: spares - 1, batch: 1, lead_time: exponential(mean=20 d), source: depot}
  depot: {size: 0, lead_time: exponential(mean=10 d)}
up: fan and switch and valve
measures:
  at_work: mean(unit)
