"""The words that every layer shares: errors, limits, settings, markers, recordings, results and models."""
