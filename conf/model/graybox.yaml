# A linear map from the features to changes of the parameters, trained through the simulator.
_target_: iml.learning.models.graybox.Graybox
free: [r_sys, c_ao, z_ao, e_max, v_tot, period, t_peak, n_rise]
iterations: 60
most_rows: 1500  # a larger study trains on a random sample
