"""The maths of `robust-lmm`: epochs are reduced to statistics, and statistics determine the detector."""
