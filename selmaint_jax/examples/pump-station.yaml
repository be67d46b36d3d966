# A water pumping station with one shutdown before the wet season (start here)
# The figures are invented. Ages and the mission are in days, work in hours, capacities in m3/h.
format: 1
name: Pump station

mission:
  duration: 120            # days until the next shutdown
  demand: 900              # the flow that must still be available on the last day

break:
  duration: 20             # hours of work for one crew
  setup: {cost: 600, time: 1}   # isolating and draining, paid once

budget:
  cost: 15000
  seal_kits: 2             # spares on the shelf

# Water passes through every stage. Units in parallel add their capacities.
structure:
  series:
    - parallel: [screen-1, screen-2]
    - parallel: [pump-1, pump-2, pump-3, pump-4]
    - parallel: [valve-1, valve-2]
    - k_of_n: {k: 2, of: [sensor-1, sensor-2, sensor-3]}   # two of the three must work
    - switchgear

# What components of one kind share. An action's age_factor scales the age: 0 is as new, 1 as old.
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
    life: {exponential: {mean: 2500}}   # sensors do not wear, so only a failed one is worth replacing
    capacity: 1000                      # the flow that the controls allow
    actions:
      - {name: replace, when: failed, age_factor: 0, time: 0.5, cost: 450}

# Today's ages and conditions.
components:
  screen-1: {type: screen, age: 610}
  screen-2: {type: screen, age: 540, failed: true}
  pump-1: {type: pump, age: 980, failed: true}
  pump-2: {type: pump, age: 860}
  pump-3: {type: pump, age: 520}
  pump-4: {type: pump, age: 1150, capacity: 300}   # a smaller unit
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
