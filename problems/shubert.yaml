name: shubert
description: Hundreds of minima, with no trend.
source: A standard test function. The box and grid are this project's choice.
dimension: 2
bounds: [-10, 10]
step: 0.1
objective: prod(sum(j*cos((j + 1)*x[i] + j) for j in range(1, 6)) for i in range(1, 3))
optimum: {f: -186.569211050312, x: [-7.7, -0.8]}
