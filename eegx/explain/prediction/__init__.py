"""What a run says of a new recording."""
