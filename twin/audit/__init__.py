"""What a replayed day says about its plan."""
