version: 1
people: 3
population: {age: [40, 60], women: 1, sbp: [130, 170], dbp: [70, 110], pressure_correlation: 0.6, vo2max_offset: -3}
programme: {sessions: [3, 3], minutes: [40, 40], intensity: [0.7, 0.7], weeks: [12]}
stimuli: null
model: circulation
law: {x0: 3}
discrepancy: 0.5
noise: 1
errors: {sbp: 4, dbp: 3, heart_rate: 0.03, stroke_volume: 0.05, curve: 1}
