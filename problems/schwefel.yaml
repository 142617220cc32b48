name: schwefel
description: Separable, with the best minimum far from the second best.
source: A standard test function. The box and grid are this project's choice.
dimension: 5
bounds: [-500, 500]
objective: -sum(x[i]*sin(sqrt(abs(x[i]))) for i in range(1, n + 1))
optimum: {f: -418.982764016144*n, x: 421}
