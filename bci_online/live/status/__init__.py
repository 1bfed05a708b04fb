"""What a session shows of itself."""
