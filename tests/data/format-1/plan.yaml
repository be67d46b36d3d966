status: optimal
value: 0.9662521115806124
plan:
  screen-1: replace
  screen-2: replace
  pump-1: overhaul
  pump-2: overhaul
  pump-3: none
  pump-4: none
  valve-1: none
  valve-2: none
  sensor-1: none
  sensor-2: replace
  sensor-3: none
  switchgear: service
