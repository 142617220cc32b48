description: The core suite, at 300·n evaluations a run.
suite: core
algorithms: [auto, lattice, maon, standard]
starts: random:15
max_evals: 300n
restarts: true
stop_at_optimum: true
