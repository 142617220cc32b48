name: allocation
description: Share 24 units among three uses.
source: No published source is claimed. The optimum was found by enumeration.
bounds: [[1, 16], [1, 20], [1, 28]]
objective: 33.7539/x1 + 1.4430/x2 + 1.3885/x3
constraints:
  - x1 + x2 + x3 = 24
optimum: {f: 2.81749375, x: [16, 4, 4]}
