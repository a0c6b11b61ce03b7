# Principal components of the curve, linear in the features.
_target_: iml.learning.models.pca_linear.PcaLinear
variance: 0.95
