# Zhou 2020: two parallel pairs in series, repair or replace
# Source: Zhou, Gao, Qi, Luo and Qian (2020). Published optimum: 0.8925.
format: 1
name: zhou-4
objective: max_reliability
mission: {duration: 8}
break: {duration: 8}
structure:
  series:
  - parallel: [C1, C2]
  - parallel: [C3, C4]
components:
  C1:
    life:
      weibull: {shape: 1.5, scale: 15}
    age: 15
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 3}
    - {name: replace, when: failed, age_factor: 0, time: 5}
    - {name: replace, when: working, age_factor: 0, time: 1}
  C2:
    life:
      weibull: {shape: 1.5, scale: 15}
    age: 20
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 3}
    - {name: replace, when: failed, age_factor: 0, time: 5}
    - {name: replace, when: working, age_factor: 0, time: 1}
  C3:
    life:
      weibull: {shape: 3, scale: 20}
    age: 8
    failed: true
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 2}
    - {name: replace, when: failed, age_factor: 0, time: 4}
    - {name: replace, when: working, age_factor: 0, time: 2}
  C4:
    life:
      weibull: {shape: 3, scale: 20}
    age: 15
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 2}
    - {name: replace, when: failed, age_factor: 0, time: 4}
    - {name: replace, when: working, age_factor: 0, time: 2}
