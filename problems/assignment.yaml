name: assignment
description: Give each of nine jobs to a different worker, at the least total cost.
source: Made up for this project. The optimum was found by enumeration.
dimension: 9
bounds: [1, 9]
scalable: false
constants:
  cost:
    - [70, 44, 94, 77, 95, 54, 28, 58, 11]
    - [57, 71, 45, 92, 68, 98, 86, 39, 81]
    - [10, 94, 89, 28, 66, 57, 30, 53, 36]
    - [17, 83, 35, 19, 75, 97, 53, 97, 61]
    - [21, 12, 17, 94, 75, 38, 21, 64, 66]
    - [24, 94, 64, 27, 79, 50, 89, 81, 30]
    - [99, 16, 81, 31, 74, 20, 61, 87, 63]
    - [95, 86, 70, 71, 87, 59, 79, 13, 92]
    - [20, 34, 94, 43, 55, 56, 98, 59, 96]
objective: sum(cost[i, x[i]] for i in range(1, n + 1))
constraints:
  - alldifferent(x)
optimum: {f: 229, x: [9, 3, 7, 4, 2, 1, 6, 8, 5]}
