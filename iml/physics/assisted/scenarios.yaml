# The scenarios of de Vries 2018. A list gives a quantity at each of `times`; it moves linearly between
# them. What is left out stays at its baseline. `Scenario` gives the units.

preload:
  times: [0, 20, 25, 80, 90, 120]
  uvv: [2520, 2520, 2020, 2020, 3025, 3025]
  heart_rate: 80

afterload:
  times: [0, 20, 25, 80, 90, 120]
  svr: [1.1, 1.1, 0.51, 0.51, 1.91, 1.91]
  heart_rate: 80

contractility:
  times: [0, 20, 25, 80, 90, 120]
  contractility: [34, 34, 51, 51, 17, 17]
  heart_rate: 80

exercise:
  times: [0, 20, 30, 120]
  svr: [1.1, 1.1, 0.6, 0.6]
  pvr: [0.1, 0.1, 0.05, 0.05]
  uvv: [2520, 2520, 2220, 2220]
  contractility: [34, 34, 40, 40]
  heart_rate: [80, 80, 100, 100]

sleep_to_wake:
  times: [0, 80, 100, 160]
  svr: [1.65, 1.65, 1.11, 1.11]
  pvr: [0.09, 0.09, 0.076, 0.076]
  uvv: [2300, 2300, 2485, 2485]
  heart_rate: 60
  controllers: [constant, pressure]

rest:
  times: [0, 160]
  pvr: 0.08
  uvv: 2500
  heart_rate: 90
  controllers: [constant]

# For the indices of relaxation and contractility; not among the fifteen runs.

preload_step:
  times: [0, 30, 35, 60]
  uvv: [2520, 2520, 2020, 2020]
  controllers: []

afterload_step:
  times: [0, 30, 35, 60]
  svr: [1.11, 1.11, 1.51, 1.51]
  controllers: []

contractility_step:
  times: [0, 30, 35, 60]
  contractility: [30, 30, 40, 40]
  controllers: []

speed_ramp:
  times: [0, 19, 20, 39, 40, 59, 60, 79, 80, 99, 100, 120]
  speed: [3250, 3250, 3500, 3500, 3750, 3750, 4000, 4000, 4250, 4250, 4500, 4500]
  controllers: []

# From partial support, through a closed valve, to suction.
suction_ramp:
  times: [0, 120]
  speed: [3000, 7000]
  controllers: []
