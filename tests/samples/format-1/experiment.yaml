format: 1
description: A stored sample.
problems: [problem.yaml, {name: nvs04, instances: 2}]
algorithms: [standard, {name: maon, label: radius 2, radius: 2}]
parameters: {mu0: 0.2}
starts: random:2
seed: 3
max_evals: 10n
restarts: true
stop_at_optimum: true
