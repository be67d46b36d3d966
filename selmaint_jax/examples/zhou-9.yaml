# Zhou 2020: nine components in three parallel stages
# Source: Zhou, Gao, Qi, Luo and Qian (2020). Published optimum: 0.9474.
format: 1
name: zhou-9
objective: max_reliability
mission: {duration: 100}
break: {duration: 8}
structure:
  series:
  - parallel: [C1, C2, C3]
  - parallel: [C4, C5]
  - parallel: [C6, C7, C8, C9]
components:
  C1:
    life:
      weibull: {shape: 1.6, scale: 250}
    age: 200
    failed: true
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1.6}
    - {name: replace, when: failed, age_factor: 0, time: 2.1}
    - {name: replace, when: working, age_factor: 0, time: 1.9}
  C2:
    life:
      weibull: {shape: 2.4, scale: 300}
    age: 107
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1.5}
    - {name: replace, when: failed, age_factor: 0, time: 2}
    - {name: replace, when: working, age_factor: 0, time: 1.8}
  C3:
    life:
      weibull: {shape: 1.5, scale: 300}
    age: 105
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1.4}
    - {name: replace, when: failed, age_factor: 0, time: 1.8}
    - {name: replace, when: working, age_factor: 0, time: 1.6}
  C4:
    life:
      weibull: {shape: 2.5, scale: 200}
    age: 111
    failed: true
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1.6}
    - {name: replace, when: failed, age_factor: 0, time: 2}
    - {name: replace, when: working, age_factor: 0, time: 1.8}
  C5:
    life:
      weibull: {shape: 2.4, scale: 175}
    age: 106
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1.5}
    - {name: replace, when: failed, age_factor: 0, time: 1.8}
    - {name: replace, when: working, age_factor: 0, time: 1.7}
  C6:
    life:
      weibull: {shape: 2, scale: 375}
    age: 103
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1.6}
    - {name: replace, when: failed, age_factor: 0, time: 2}
    - {name: replace, when: working, age_factor: 0, time: 1.8}
  C7:
    life:
      weibull: {shape: 1.2, scale: 400}
    age: 200
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1.5}
    - {name: replace, when: failed, age_factor: 0, time: 1.9}
    - {name: replace, when: working, age_factor: 0, time: 1.7}
  C8:
    life:
      weibull: {shape: 1.4, scale: 400}
    age: 200
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1.4}
    - {name: replace, when: failed, age_factor: 0, time: 1.8}
    - {name: replace, when: working, age_factor: 0, time: 1.5}
  C9:
    life:
      weibull: {shape: 1.3, scale: 400}
    age: 108
    failed: true
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1.5}
    - {name: replace, when: failed, age_factor: 0, time: 1.7}
    - {name: replace, when: working, age_factor: 0, time: 1.6}
