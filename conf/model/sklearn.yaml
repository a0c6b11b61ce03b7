# Any scikit-learn regressor, with no physics.
_target_: iml.learning.models.scikit.Sklearn
regressor:      # its class, and any of its settings beside that
  _target_: sklearn.svm.SVR
components: 6   # principal components of a curve; each gets a copy of the regressor
learn: change   # from the naive prediction; or value
