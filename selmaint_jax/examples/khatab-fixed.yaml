# Khatab 2016: capacities and imperfect repair, with a mission of fixed length
# Source: Khatab and Aghezzaf (2016).
format: 1
name: khatab-fixed
objective: min_cost
mission: {demand: 150, min_reliability: 0.7, duration: 14.12}
break: {duration: 10}
structure:
  series:
  - parallel: [C1, C2, C3]
  - parallel: [C4, C5, C6]
components:
  C1:
    life:
      weibull: {shape: 1.5, scale: 75}
    capacity: 55
    age: 35
    failed: false
    actions:
    - {name: level 1, when: failed, age_factor: 1, time: 2, cost: 5}
    - {name: level 2, when: failed, age_factor: 0.7, time: 0.7, cost: 2.81}
    - {name: level 3, when: failed, age_factor: 0.5, time: 1.47, cost: 5.88}
    - {name: level 4, when: failed, age_factor: 0.3, time: 2.39, cost: 9.56}
    - {name: level 5, when: failed, age_factor: 0.2, time: 2.9, cost: 11.59}
    - {name: level 6, when: failed, age_factor: 0, time: 4, cost: 16}
    - {name: level 2, when: working, age_factor: 0.7, time: 0.35, cost: 2.46}
    - {name: level 3, when: working, age_factor: 0.5, time: 0.73, cost: 5.14}
    - {name: level 4, when: working, age_factor: 0.3, time: 1.19, cost: 8.36}
    - {name: level 5, when: working, age_factor: 0.2, time: 1.45, cost: 10.14}
    - {name: level 6, when: working, age_factor: 0, time: 2, cost: 14}
  C2:
    life:
      weibull: {shape: 2.4, scale: 114}
    capacity: 80
    age: 24
    failed: true
    actions:
    - {name: level 1, when: failed, age_factor: 1, time: 2, cost: 6}
    - {name: level 2, when: failed, age_factor: 0.7, time: 0.08, cost: 0.32}
    - {name: level 3, when: failed, age_factor: 0.5, time: 0.41, cost: 1.73}
    - {name: level 4, when: failed, age_factor: 0.3, time: 1.23, cost: 5.25}
    - {name: level 5, when: failed, age_factor: 0.2, time: 1.92, cost: 8.15}
    - {name: level 6, when: failed, age_factor: 0, time: 4, cost: 17}
    - {name: level 2, when: working, age_factor: 0.7, time: 0.04, cost: 0.28}
    - {name: level 3, when: working, age_factor: 0.5, time: 0.2, cost: 1.53}
    - {name: level 4, when: working, age_factor: 0.3, time: 0.62, cost: 4.63}
    - {name: level 5, when: working, age_factor: 0.2, time: 0.96, cost: 7.19}
    - {name: level 6, when: working, age_factor: 0, time: 2, cost: 15}
  C3:
    life:
      weibull: {shape: 1.6, scale: 84}
    capacity: 120
    age: 45
    failed: true
    actions:
    - {name: level 1, when: failed, age_factor: 1, time: 3, cost: 6}
    - {name: level 2, when: failed, age_factor: 0.7, time: 1.24, cost: 3.48}
    - {name: level 3, when: failed, age_factor: 0.5, time: 2.24, cost: 6.28}
    - {name: level 4, when: failed, age_factor: 0.3, time: 3.31, cost: 9.27}
    - {name: level 5, when: failed, age_factor: 0.2, time: 3.86, cost: 10.81}
    - {name: level 6, when: failed, age_factor: 0, time: 5, cost: 14}
    - {name: level 2, when: working, age_factor: 0.7, time: 0.25, cost: 2.98}
    - {name: level 3, when: working, age_factor: 0.5, time: 0.4, cost: 5.38}
    - {name: level 4, when: working, age_factor: 0.3, time: 0.66, cost: 7.94}
    - {name: level 5, when: working, age_factor: 0.2, time: 0.77, cost: 9.27}
    - {name: level 6, when: working, age_factor: 0, time: 1, cost: 12}
  C4:
    life:
      weibull: {shape: 2.4, scale: 102}
    capacity: 70
    age: 36
    failed: false
    actions:
    - {name: level 1, when: failed, age_factor: 1, time: 3, cost: 6}
    - {name: level 2, when: failed, age_factor: 0.7, time: 0.67, cost: 1.88}
    - {name: level 3, when: failed, age_factor: 0.5, time: 1.57, cost: 4.41}
    - {name: level 4, when: failed, age_factor: 0.3, time: 2.76, cost: 7.73}
    - {name: level 5, when: failed, age_factor: 0.2, time: 3.45, cost: 9.65}
    - {name: level 6, when: failed, age_factor: 0, time: 5, cost: 14}
    - {name: level 2, when: working, age_factor: 0.7, time: 0.13, cost: 1.61}
    - {name: level 3, when: working, age_factor: 0.5, time: 0.31, cost: 3.78}
    - {name: level 4, when: working, age_factor: 0.3, time: 0.55, cost: 6.62}
    - {name: level 5, when: working, age_factor: 0.2, time: 0.69, cost: 8.27}
    - {name: level 6, when: working, age_factor: 0, time: 1, cost: 12}
  C5:
    life:
      weibull: {shape: 2.5, scale: 78}
    capacity: 95
    age: 44
    failed: true
    actions:
    - {name: level 1, when: failed, age_factor: 1, time: 3, cost: 5}
    - {name: level 2, when: failed, age_factor: 0.7, time: 1.89, cost: 5.29}
    - {name: level 3, when: failed, age_factor: 0.5, time: 2.85, cost: 7.99}
    - {name: level 4, when: failed, age_factor: 0.3, time: 3.75, cost: 10.49}
    - {name: level 5, when: failed, age_factor: 0.2, time: 4.17, cost: 11.69}
    - {name: level 6, when: failed, age_factor: 0, time: 5, cost: 14}
    - {name: level 2, when: working, age_factor: 0.7, time: 0.38, cost: 4.53}
    - {name: level 3, when: working, age_factor: 0.5, time: 0.57, cost: 6.85}
    - {name: level 4, when: working, age_factor: 0.3, time: 0.75, cost: 8.99}
    - {name: level 5, when: working, age_factor: 0.2, time: 0.83, cost: 10.02}
    - {name: level 6, when: working, age_factor: 0, time: 1, cost: 12}
  C6:
    life:
      weibull: {shape: 2.0, scale: 84}
    capacity: 80
    age: 28
    failed: true
    actions:
    - {name: level 1, when: failed, age_factor: 1, time: 2, cost: 5}
    - {name: level 2, when: failed, age_factor: 0.7, time: 0.41, cost: 1.74}
    - {name: level 3, when: failed, age_factor: 0.5, time: 1.08, cost: 4.58}
    - {name: level 4, when: failed, age_factor: 0.3, time: 2.04, cost: 8.65}
    - {name: level 5, when: failed, age_factor: 0.2, time: 2.62, cost: 11.14}
    - {name: level 6, when: failed, age_factor: 0, time: 4, cost: 17}
    - {name: level 2, when: working, age_factor: 0.7, time: 0.2, cost: 1.43}
    - {name: level 3, when: working, age_factor: 0.5, time: 0.54, cost: 3.77}
    - {name: level 4, when: working, age_factor: 0.3, time: 1.02, cost: 7.13}
    - {name: level 5, when: working, age_factor: 0.2, time: 1.31, cost: 9.18}
    - {name: level 6, when: working, age_factor: 0, time: 2, cost: 14}
