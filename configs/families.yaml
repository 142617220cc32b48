description: Instances of the generated families that were never used in tuning.
suite: families
instances: [101]
algorithms: [auto, lattice, maon, standard]
starts: random:15
max_evals: 300n
restarts: true
stop_at_optimum: true
