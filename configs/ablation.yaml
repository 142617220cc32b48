description: The lattice method with each of its parts left out in turn.
suite: [core, families]
instances: [201]
starts: random:5
max_evals: 300n
stop_at_optimum: true
algorithms:
  - lattice
  - {name: lattice, label: no model, without: model}
  - {name: lattice, label: no metric, without: metric}
  - {name: lattice, label: no reduction, without: reduction}
  - {name: lattice, label: no crease, without: crease}
  - {name: lattice, label: no scan, without: scan}
  - {name: lattice, label: no trend, without: trend}
  - {name: lattice, label: no jump, without: jump}
  - {name: lattice, label: no restart, without: restart}
