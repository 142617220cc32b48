name: nvs09
description: Logarithmic walls, with the optimum in a corner.
source: MINLPLib, instance nvs09
dimension: 10
scalable: false
bounds: [3, 9]
objective: sum(ln(x[i] - 2)^2 + ln(10 - x[i])^2 for i in range(1, n + 1)) - prod(x)^0.2
optimum: {f: -43.1343369180353, x: 9}
