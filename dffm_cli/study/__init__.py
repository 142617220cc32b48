"""One search of a user's own problem: `Study`, and `minimize` over it."""
