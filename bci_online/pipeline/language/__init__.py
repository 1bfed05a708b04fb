"""What is known of languages: their word lists, their spelling, and models of their sentences."""
