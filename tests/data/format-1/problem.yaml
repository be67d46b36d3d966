format: 1
name: Pump station
mission: {duration: 120, demand: 900}
break: {duration: 20, setup: {cost: 600, time: 1}}
budget: {cost: 15000, seal_kits: 2}
structure:
  series:
    - {parallel: [screen-1, screen-2]}
    - {parallel: [pump-1, pump-2, pump-3, pump-4]}
    - {parallel: [valve-1, valve-2]}
    - {k_of_n: {k: 2, of: [sensor-1, sensor-2, sensor-3]}}
    - switchgear
types:
  screen:
    life: {weibull: {shape: 2.2, scale: 900}}
    capacity: 1000
    actions:
      - {name: repair, when: failed, age_factor: 1, time: 1.5, cost: 400}
      - {name: replace, age_factor: 0, time: 3, cost: 2200}
  pump:
    life: {weibull: {shape: 2.8, scale: 1100}}
    capacity: 450
    actions:
      - {name: repair, when: failed, age_factor: 1, time: 3, cost: 1100}
      - {name: overhaul, age_factor: 0.35, time: 5, cost: 3400, uses: {seal_kits: 1}}
      - {name: replace, age_factor: 0, time: 6, cost: 9500}
  valve:
    life: {weibull: {shape: 1.9, scale: 1800}}
    capacity: 1000
    actions:
      - {name: repair, when: failed, age_factor: 1, time: 1.5, cost: 350}
      - {name: reseal, age_factor: 0.5, time: 2, cost: 700, uses: {seal_kits: 1}}
      - {name: replace, age_factor: 0, time: 3.5, cost: 2600}
  sensor:
    life: {exponential: {rate: 0.0004}}
    capacity: 1000
    actions: [{name: replace, when: failed, age_factor: 0, time: 0.5, cost: 450}]
components:
  screen-1: {type: screen, age: 610}
  screen-2: {type: screen, age: 540, failed: true}
  pump-1: {type: pump, age: 980, failed: true}
  pump-2: {type: pump, age: 860}
  pump-3: {type: pump, age: 520}
  pump-4: {type: pump, age: 1150, capacity: 300}
  valve-1: {type: valve, age: 1500}
  valve-2: {type: valve, age: 1320}
  sensor-1: {type: sensor}
  sensor-2: {type: sensor, failed: true}
  sensor-3: {type: sensor}
  switchgear:
    life: {weibull: {shape: 3.5, scale: 5200}}
    age: 3300
    capacity: 2000
    actions:
      - {name: service, age_factor: 0.6, time: 2.5, cost: 1500}
      - {name: replace, age_factor: 0, time: 8, cost: 12000}
