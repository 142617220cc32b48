name: cargo
description: A knapsack of twenty items, in which neighbours are worth more together.
source: Made up for this project. The optimum was found by enumeration.
dimension: 20
bounds: [0, 1]
scalable: false
constants:
  weight: [27, 21, 33, 15, 33, 23, 7, 22, 26, 37, 33, 18, 23, 38, 21, 6, 5, 6, 13, 40]
  worth: [35, 34, 37, 22, 39, 36, 22, 23, 34, 38, 46, 31, 25, 50, 27, 17, 16, 18, 18, 40]
  bonus: [11, 11, 2, 0, 12, 0, 1, 6, 8, 3, 12, 6, 12, 1, 11, 5, 3, 4, 4]
objective: sum(worth[i]*x[i] for i in range(1, n + 1)) + sum(bonus[i]*x[i]*x[i + 1] for i in range(1, n))
maximize: true
constraints:
  - sum(weight[i]*x[i] for i in range(1, n + 1)) <= 120
optimum: {f: 244, x: [0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1, 1, 0, 0]}
