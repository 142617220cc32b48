name: nvs06
description: A rational function, steep near the lower bounds.
source: MINLPLib, instance nvs06
dimension: 2
bounds: [1, 200]
objective: 1.2 + 0.1*(x1^2 + (1 + x2^2)/x1^2 + (100 + x1^2*x2^2)/(x1*x2)^4)
optimum: {f: 1.7703125, x: [2, 2]}
