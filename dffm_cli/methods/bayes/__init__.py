"""`bayes`, a global model for short budgets. docs/bayes.md explains it."""
