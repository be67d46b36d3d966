# A boiler house's one-shift shutdown: crews, a contractor and the cost of a trip
# The figures are invented. Ages and the mission are in days, and work is in hours.
format: 1
name: Boiler shutdown
objective: min_total_cost     # do a job only if it is worth the risk that it removes

mission:
  duration: 180               # days until the next shutdown
  failure_cost: 250000        # lost production if the boiler trips before then

break:
  duration: 12
  setup: {time: 1, cost: 800}   # cooling down and isolating, before anyone can start
  # A member is a person, or a team that stays together, and does one job at a time.
  crews:
    fitters: {count: 2, skills: [mechanical], rate: 60}     # a rate is paid for the hours worked
    electricians: {count: 1, skills: [electrical], rate: 70}
    # Without skills, a crew can do anything. Hire is paid for each member who gets a job.
    contractors: {count: 2, rate: 110, hire: 1500, time_factor: 0.8}

budget:
  bearing_sets: 3             # spares on the shelf

structure:
  series:
    - parallel: [feed-A, feed-B]
    - FD-fan
    - ID-fan
    - parallel: [burner-1, burner-2]
    - k_of_n: {k: 2, of: [level-1, level-2, level-3]}
    - feed-valve
    - starter

types:
  pump:
    life: {weibull: {shape: 2.6, scale: 1300}}
    actions:
      - {name: repair, when: failed, age_factor: 1, time: 3, cost: 900, skill: mechanical}
      - {name: overhaul, age_factor: 0.2, time: 8, cost: 4200, skill: mechanical, uses: {bearing_sets: 1}}
  fan:
    life: {weibull: {shape: 3, scale: 2400}}
    actions:
      - {name: balance, age_factor: 0.8, time: 2.5, cost: 600, skill: mechanical}
      - name: overhaul
        description: new bearings
        age_factor: 0.25
        time: 7
        cost: 3800
        skill: mechanical
        uses: {bearing_sets: 1}
  burner:
    life: {weibull: {shape: 2, scale: 900}}
    actions:
      - {name: clean, age_factor: 0.5, time: 2, cost: 300}   # no skill: anyone can do it
      - {name: replace, age_factor: 0, time: 5, cost: 5200, skill: mechanical}
  transmitter:
    life: {weibull: {shape: 1.5, scale: 2600}}
    actions:
      - {name: replace, age_factor: 0, time: 1.5, cost: 1100, skill: electrical}

components:
  feed-A: {type: pump, age: 1100, description: Duty feed pump}
  feed-B: {type: pump, age: 800, failed: true, description: Second feed pump}
  FD-fan: {type: fan, age: 1500, description: Forced draught}
  ID-fan: {type: fan, age: 1750, description: Induced draught}
  burner-1: {type: burner, age: 620}
  burner-2: {type: burner, age: 480}
  level-1: {type: transmitter, age: 1900, description: Drum level}
  level-2: {type: transmitter, age: 1400, failed: true, description: Drum level}
  level-3: {type: transmitter, age: 300, description: Drum level}
  feed-valve:
    life: {weibull: {shape: 2.2, scale: 3000}}
    age: 1600
    actions:
      - {name: overhaul, age_factor: 0.3, time: 4, cost: 1700, skill: mechanical}
  starter:
    description: Fan motor starter
    life: {weibull: {shape: 3.2, scale: 5000}}
    age: 3600
    actions:
      - {name: service, age_factor: 0.6, time: 4, cost: 900, skill: electrical}
      - {name: replace, age_factor: 0, time: 10, cost: 14000, skill: electrical}
