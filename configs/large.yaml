description: Three problems with 25 to 100 variables.
suite: large
algorithms: [auto, lattice, maon]
starts: random:5
max_evals: 1000n
restarts: true
stop_at_optimum: true
