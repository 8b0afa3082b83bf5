"""Studies of a user's own FreeFem++ template."""
