name: blocks
description: Two block sizes that must divide a length, one within the other.
source: Made up for this project. The optimum was found by enumeration.
bounds: [[1, 1024], [1, 1024]]
objective: 1 + (log2(x1) - 2)^2 + (log2(x2) - 7)^2/2
constraints:
  - 1024 % x1 == 0
  - (1024/x1) % x2 == 0
optimum: {f: 1, x: [4, 128]}
