name: ackley
description: A rippled plain around a funnel.
source: A standard test function. The box and grid are this project's choice.
dimension: 5
bounds: [-10, 20]
step: 0.1
# Grouped so that the optimum is exactly 0.
objective: >-
  20*(1 - exp(-0.2*sqrt(mean(x[i]^2 for i in range(1, n + 1)))))
  + (exp(1) - exp(mean(cos(2*pi*x[i]) for i in range(1, n + 1))))
optimum: {f: 0, x: 0, everywhere: true}
