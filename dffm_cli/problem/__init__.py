"""What is minimised: boxes, formulas, objectives, and the files that describe them."""
