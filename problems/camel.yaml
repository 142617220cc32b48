name: camel
description: The six-hump camel function.
source: A standard test function. The box and grid are this project's choice.
dimension: 2
bounds: [-3, 3]
step: 0.01
objective: (4 - 2.1*x1^2 + x1^4/3)*x1^2 + x1*x2 + (4*x2^2 - 4)*x2^2
optimum: {f: -1.031570363853, x: [0.09, -0.71], everywhere: true}
