description: Generated problems that are like tables of measurements, at a budget that people can afford.
suite: rough
instances: 1-5
algorithms:
  - auto
  - bayes
  - lattice
  - {name: auto, label: no prior, without: prior}
  - {name: auto, label: no prediction, without: prediction}
  - {name: auto, label: no gains, without: gains}
starts: random:10
max_evals: 100
stop_at_optimum: true
