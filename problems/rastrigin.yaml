name: rastrigin
description: Regular ripples on a bowl.
source: A standard test function. The box and grid are this project's choice.
dimension: 5
bounds: [-3, 7]
step: 0.1
objective: sum(x[i]^2 + 10 - 10*cos(2*pi*x[i]) for i in range(1, n + 1))
optimum: {f: 0, x: 0, everywhere: true}
