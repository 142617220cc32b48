"""Other libraries' optimisers, each run in a child process and served by our evaluator."""
