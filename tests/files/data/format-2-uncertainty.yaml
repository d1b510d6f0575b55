# Every later release must read this file as test_system_file.py says. Add files; never edit it.
format: 2
time_unit: h
components:
  unit:
    life: life
    repair: mttr
    parameters: {life: 900, mttr: 100}
    uncertainty: {life: "uniform(30 d, 45 d)", mttr: "uniform(80, 120)"}
    correlations: {life: {mttr: 1}}
parameters: {price: 2}
uncertainty: {price: "empirical([2])"}
