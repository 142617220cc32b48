name: rosenbrock
description: A narrow curved valley.
source: A standard test function. The box and grid are this project's choice.
dimension: 10
bounds: [-5, 5]
objective: sum(100*(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in range(1, n))
optimum: {f: 0, x: 1, everywhere: true}
