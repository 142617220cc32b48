description: The core suite under the protocol of docs/benchmarks.md.
suite: core
algorithms: [lattice, maon, standard]
starts: random:15
max_evals: 300n
restarts: true
stop_at_optimum: true
