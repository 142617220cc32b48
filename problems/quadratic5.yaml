name: quadratic5
description: A convex quadratic with strong coupling.
source: A standard test function. The box and grid are this project's choice.
dimension: 5
bounds: [-100, 100]
constants:
  b: [15, 27, 36, 18, 12]
  Q:
    - [35, -20, -10, 32, -10]
    - [-20, 40, -6, -31, 32]
    - [-10, -6, 11, -6, -10]
    - [32, -31, -6, 38, -20]
    - [-10, 32, -10, -20, 31]
objective: >-
  sum(x[i]*Q[i, j]*x[j] for i in range(1, 6) for j in range(1, 6))
  - sum(b[i]*x[i] for i in range(1, 6))
optimum: {f: -737, x: [0, 11, 22, 16, 6], everywhere: true}
