name: nvs04
description: A curved valley that passes between the grid points.
source: MINLPLib, instance nvs04
dimension: 2
bounds: [0, 200]
objective: 100*(0.5 + x2 - (0.6 + x1)^2)^2 + (0.4 - x1)^2
optimum: {f: 0.72, x: [1, 2]}
