"""The scoring thread, with what feeds it and what it sends out."""
