"""Studies recordings and fits: comparisons of detectors, the report, and reaction times."""
