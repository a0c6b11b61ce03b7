defaults:
  - common
  - _self_

data: null         # a table with a column for each parameter that is not nominal, such as a fit's fits.csv
loop: closed       # or open: venous pressure is held at 6 mmHg
outflow: arterial  # or aortic: the systemic flow is driven by the aortic pressure
samples: 100       # points along each curve
steps: 256         # time steps a beat
max_beats: 60      # beats that may be spent on finding the steady one

# Each takes a number or a list, and replaces the table's column. Default: the nominal value shown.
e_max: null        # 2.34 mmHg/mL
e_min: null        # 0.055 mmHg/mL
t_peak: null       # 0.30 s
period: null       # 0.85 s
c_ao: null         # 1.5 mL/mmHg
c_sv: null         # 11 mL/mmHg
r_sys: null        # 0.95 mmHg·s/mL
z_ao: null         # 0.033 mmHg·s/mL
r_mv: null         # 0.010 mmHg·s/mL
v_tot: null        # 300 mL
n_rise: null       # 1.32
n_fall: null       # 21.9
