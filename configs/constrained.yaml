description: Problems with rules, at 300·n evaluations a run.
suite: constrained
algorithms: [auto, lattice]
starts: feasible:15
max_evals: 300n
restarts: true
stop_at_optimum: true
