"""From the scores of a series of pictures to each picture's probability of being a target."""
