description: The core suite, shifted, reflected and permuted.
suite: core
instances: [101]
algorithms: [auto, lattice, maon, standard]
starts: random:15
max_evals: 300n
restarts: true
stop_at_optimum: true
