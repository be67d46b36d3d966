# Six quarry trucks that share one workshop over a weekend: a fleet
# The figures are invented. Ages and the mission are in running hours, and work is in workshop hours.
format: 1
name: Truck fleet
# By default the plan makes it as likely as can be that the `need` below is met.
# With --objective max_ready, it has the most trucks running on average.

mission:
  duration: 250               # until the next weekend in the workshop

break:
  duration: 30                # hours of work in the one bay, for all the trucks together

budget:
  cost: 24000
  tyre_sets: 2

# The structure and the components describe one truck.
structure:
  series:
    - engine
    - gearbox
    - parallel: [pump-1, pump-2]   # either one lifts the body
    - brakes
    - tyres

types:
  pump:
    description: Hydraulic pump
    life: {weibull: {shape: 1.8, scale: 3000}}
    actions:
      - {name: replace, age_factor: 0, time: 2, cost: 1300}

components:
  engine:
    life: {weibull: {shape: 2.8, scale: 11000}}
    actions:
      - {name: repair, when: failed, age_factor: 1, time: 6, cost: 3000}
      - {name: overhaul, age_factor: 0.3, time: 14, cost: 11000}
  gearbox:
    life: {weibull: {shape: 2.4, scale: 9000}}
    actions:
      - {name: repair, when: failed, age_factor: 1, time: 4, cost: 1800}
      - {name: exchange, age_factor: 0.1, time: 7, cost: 6500}
  pump-1: {type: pump}
  pump-2: {type: pump}
  brakes:
    life: {weibull: {shape: 3, scale: 2800}}
    actions:
      - {name: reline, age_factor: 0, time: 3, cost: 1400}
  tyres:
    life: {weibull: {shape: 3.5, scale: 4500}}
    actions:
      - {name: replace, age_factor: 0, time: 2.5, cost: 5200, uses: {tyre_sets: 1}}

fleet:
  need: 5                     # of the six must last the mission, to keep the crusher fed
  # each_min_reliability: 0.7 would also set a floor for every truck.
  # Each truck's own ages and conditions. A component that is left out is as above: new and working.
  # Plans, pins and state files name a component with its truck, as in T1/engine.
  units:
    T1: {engine: {age: 8200}, gearbox: {age: 6100}, pump-1: {age: 2100}, pump-2: {age: 900},
         brakes: {age: 2300}, tyres: {age: 3600}}
    T2: {engine: {age: 7400}, gearbox: {age: 7400, failed: true}, pump-1: {age: 1500}, pump-2: {age: 1500},
         brakes: {age: 900}, tyres: {age: 1200}}
    T3: {engine: {age: 5100}, gearbox: {age: 5100}, pump-1: {age: 2600, failed: true}, pump-2: {age: 2600},
         brakes: {age: 1900}, tyres: {age: 3900}}
    T4: {engine: {age: 4300}, gearbox: {age: 4300}, pump-1: {age: 700}, pump-2: {age: 1800},
         brakes: {age: 2500, failed: true}, tyres: {age: 2000}}
    T5: {engine: {age: 2600}, gearbox: {age: 2600}, pump-1: {age: 2600}, pump-2: {age: 400},
         brakes: {age: 1300}, tyres: {age: 2600}}
    T6: {}                    # delivered last week
