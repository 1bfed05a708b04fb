"""Tests of whether a fitted model still suits the EEG that it is given. docs/health.md explains them."""
