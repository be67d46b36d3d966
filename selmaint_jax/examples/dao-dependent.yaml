# Dao 2014: shared set-up savings, and a fixed saving on repeated work (stand-in times)
# Source: Dao, Zuo and Pandey (2014). The action times are stand-ins, chosen to add up to the
# paper's totals, and subsystem 2's cost from state 1 to 3 is assumed.
format: 1
name: dao-dependent
objective: max_reliability
mission:
  demand: [1, 2, 3]
break:
  duration: 25
  shared_saving: {cost: 0.8, time: 0.4}
budget: {cost: 45}
structure:
  series:
  - best: [C1.1, C1.2, C1.3]
  - best: [C2.1, C2.2]
  - best: [C3.1, C3.2, C3.3, C3.4]
types:
  s1:
    capacity: [0, 1, 2, 3]
    transitions:
    - [1, 0, 0, 0]
    - [0.2, 0.8, 0, 0]
    - [0.1, 0.3, 0.6, 0]
    - [0.05, 0.1, 0.1, 0.75]
    actions:
    - {name: to 1, from: 0, to: 1, time: 1, cost: 7}
    - {name: to 2, from: 0, to: 2, time: 5, cost: 8}
    - {name: to 3, from: 0, to: 3, time: 7, cost: 10}
    - {name: to 2, from: 1, to: 2, time: 3, cost: 2}
    - {name: to 3, from: 1, to: 3, time: 4, cost: 7}
    - {name: to 3, from: 2, to: 3, time: 1, cost: 2}
    repeat_saving: {model: factor, cost: 0.7, time: 0.5}
  s2:
    capacity: [0, 1, 2, 3]
    transitions:
    - [1, 0, 0, 0]
    - [0.1, 0.9, 0, 0]
    - [0.1, 0.3, 0.6, 0]
    - [0.05, 0.05, 0.1, 0.8]
    actions:
    - {name: to 1, from: 0, to: 1, time: 2, cost: 3}
    - {name: to 2, from: 0, to: 2, time: 4, cost: 9}
    - {name: to 3, from: 0, to: 3, time: 6, cost: 10}
    - {name: to 2, from: 1, to: 2, time: 2, cost: 6}
    - {name: to 3, from: 1, to: 3, time: 4, cost: 8}
    - {name: to 3, from: 2, to: 3, time: 2.5, cost: 5}
    repeat_saving: {model: factor, cost: 0.6, time: 0.4}
  s3:
    capacity: [0, 1, 2, 3]
    transitions:
    - [1, 0, 0, 0]
    - [0.25, 0.75, 0, 0]
    - [0.05, 0.15, 0.8, 0]
    - [0.05, 0.1, 0.15, 0.7]
    actions:
    - {name: to 1, from: 0, to: 1, time: 2.8, cost: 5}
    - {name: to 2, from: 0, to: 2, time: 4, cost: 6}
    - {name: to 3, from: 0, to: 3, time: 5, cost: 10}
    - {name: to 2, from: 1, to: 2, time: 2, cost: 4}
    - {name: to 3, from: 1, to: 3, time: 3, cost: 8}
    - {name: to 3, from: 2, to: 3, time: 2, cost: 7}
    repeat_saving: {model: factor, cost: 0.45, time: 0.3}
components:
  C1.1: {type: s1, state: 2}
  C1.2: {type: s1, state: 0}
  C1.3: {type: s1, state: 1}
  C2.1: {type: s2, state: 2}
  C2.2: {type: s2, state: 2}
  C3.1: {type: s3, state: 0}
  C3.2: {type: s3, state: 2}
  C3.3: {type: s3, state: 2}
  C3.4: {type: s3, state: 1}
