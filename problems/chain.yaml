name: chain
description: Each variable is tied to the square of the one before.
source: A standard test function. The box and grid are this project's choice.
dimension: 10
bounds: [-5, 5]
objective: (x1 - 1)^2 + (x[n] - 1)^2 + n*sum((n - i)*(x[i]^2 - x[i + 1])^2 for i in range(1, n))
optimum: {f: 0, x: 1, everywhere: true}
