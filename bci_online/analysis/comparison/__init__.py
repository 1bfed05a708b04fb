"""Compares detectors on recordings: the work of the command `evaluate`.

`cohorts` reads the files, `plan` divides their epochs, `fits` scores them through `runners`, `summary`
measures the scores, and `formats` writes the result. `study` joins these steps.
"""
