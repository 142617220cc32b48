# The problem of the log beside it, with each kind of variable.
variables:
  fins: [2, 40]
  wall: {values: [3, 4, 6.3]}
  block: {bounds: [1, 65536], log: true}
  rate: {bounds: [1e-5, 1], real: true, log: true}
  alloy: {choices: [Al 6061, copper]}
constants:
  density: {Al 6061: 2.7, copper: 8.96}
objective: density[alloy]*wall*fins + log(block*rate)^2 + 1/(fins - 21)
