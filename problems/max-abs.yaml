name: max-abs
description: Only the largest variable counts.
source: A standard test function. The box and grid are this project's choice.
dimension: 8
bounds: [-40, 60]
objective: max(abs(x[i]) for i in range(1, n + 1))
optimum: {f: 0, x: 0, everywhere: true}
