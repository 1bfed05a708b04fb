"""Takes recordings through the engine: epochs, fits, priors, adaptation and scores."""
