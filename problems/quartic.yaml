name: quartic
description: Convex, yet with many minima on the grid.
source: A standard test function. The box and grid are this project's choice.
dimension: 10
bounds: [-5, 5]
objective: sum(x[i]^4 for i in range(1, n + 1)) + sum(x)^2
optimum: {f: 0, x: 0, everywhere: true}
