# Lust 2009: 4 components, nested, in series at the top
# Source: Lust, Roux and Riane (2009), system 4*. Published optimum: 0.874. The layout of the four-
# component block is inferred from their optima.
format: 1
name: lust-4s
objective: max_reliability
mission: {duration: 40}
break: {duration: 6}
structure: E1
blocks:
  E1:
    series:
    - E1.3
    - parallel: [E1.4, E1.5]
    - E1.6
types:
  e3:
    life:
      weibull: {shape: 3, scale: 120}
    age: 30
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 3}
    - {name: replace, when: failed, age_factor: 0, time: 5}
    - {name: replace, when: working, age_factor: 0, time: 1}
  e4:
    life:
      weibull: {shape: 4, scale: 150}
    age: 60
    failed: true
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 2}
    - {name: replace, when: failed, age_factor: 0, time: 4}
    - {name: replace, when: working, age_factor: 0, time: 2}
  e5:
    life:
      weibull: {shape: 2.5, scale: 130}
    age: 28
    failed: false
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 1}
    - {name: replace, when: failed, age_factor: 0, time: 3}
    - {name: replace, when: working, age_factor: 0, time: 2}
  e6:
    life:
      weibull: {shape: 4, scale: 180}
    age: 56
    failed: true
    actions:
    - {name: repair, when: failed, age_factor: 1, time: 2}
    - {name: replace, when: failed, age_factor: 0, time: 6}
    - {name: replace, when: working, age_factor: 0, time: 3}
components:
  E1.3: {type: e3}
  E1.4: {type: e4}
  E1.5: {type: e5}
  E1.6: {type: e6}
