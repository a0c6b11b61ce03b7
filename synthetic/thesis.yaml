# The synthetic set of Ahlsand and Dalheim (2021): a few people, each at many stimuli, with no noise.
# Settings that are left out are those of `trial`.
version: 1
people: 23
population:                   # after their trial: inactive, middle-aged, with raised pressure
  age: [46, 61]
  sbp: [125, 180]
  dbp: [75, 115]
  pressure_correlation: 0.84
  vo2max_offset: -5
stimuli: {low: 0.25, high: 7.5, count: 150}
model: circulation            # windkessel gives the twin set
law: null
discrepancy: 0
noise: 0
