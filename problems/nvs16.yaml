name: nvs16
description: Beale's function on whole numbers.
source: MINLPLib, instance nvs16
dimension: 2
bounds: [0, 200]
objective: (1.5 - x1*(1 - x2))^2 + (2.25 - x1*(1 - x2^2))^2 + (2.625 - x1*(1 - x2^3))^2
optimum: {f: 0.703125, x: [2, 0]}
