"""From events with fields, by rules, to stimuli; and whether those make sense."""
