"""A session's results as its clients read them, across restarts."""
