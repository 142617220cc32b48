"""How it is minimised: the evaluator, and the algorithms that see the objective through it."""
