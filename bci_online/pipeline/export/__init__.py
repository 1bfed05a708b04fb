"""The way out: recordings as MNE's ``Raw``, and as BIDS."""
