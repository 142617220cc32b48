"""What has been evaluated: trials, their history and log, and the evaluator that algorithms see."""
