"""Live sessions and the HTTP service around them."""
