name: beale
description: Flat curved valleys between steep walls.
source: A standard test function. The box and grid are this project's choice.
dimension: 2
bounds: [-10, 10]
step: 0.001
objective: (1.5 - x1*(1 - x2))^2 + (2.25 - x1*(1 - x2^2))^2 + (2.625 - x1*(1 - x2^3))^2
optimum: {f: 0, x: [3, 0.5], everywhere: true}
