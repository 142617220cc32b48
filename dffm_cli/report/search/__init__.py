"""The page of one search, made from its log."""
