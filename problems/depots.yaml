name: depots
description: Open five of twenty sites, so that all of them are near an open one.
source: Made up for this project. The optimum was found by enumeration.
dimension: 20
bounds: [0, 1]
scalable: false
constants:
  east: [88, 87, 69, 62, 79, 78, 15, 27, 68, 76, 89, 86, 50, 74, 31, 9, 52, 45, 41, 10]
  north: [87, 42, 18, 87, 11, 92, 39, 39, 89, 23, 97, 86, 84, 81, 55, 46, 22, 3, 26, 62]
definitions:
  distance(i, j): abs(east[i] - east[j]) + abs(north[i] - north[j])
objective: sum(min(distance(i, j) + 999*(1 - x[j]) for j in range(1, n + 1)) for i in range(1, n + 1))
constraints:
  - sum(x) == 5
optimum: {f: 253, x: [1, 0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]}
