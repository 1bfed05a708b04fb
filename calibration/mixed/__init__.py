"""Estimation in the two published mixed models: plain functions on feature vectors."""
