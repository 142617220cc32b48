name: powell
description: Convex, with a singular Hessian at the optimum.
source: A standard test function. The box and grid are this project's choice.
dimension: 4
bounds: [-10, 10]
step: 0.001
objective: (x1 + 10*x2)^2 + 5*(x3 - x4)^2 + (x2 - 2*x3)^4 + 10*(x1 - x4)^4
optimum: {f: 0, x: [0, 0, 0, 0], everywhere: true}
