name: stations
description: Five stops in order along a line, as near as can be to the people who use them.
source: Made up for this project. The optimum was found by enumeration.
dimension: 5
bounds: [1, 40]
scalable: false
constants:
  place: [3, 4, 5, 7, 10, 11, 12, 15, 16, 18, 23, 28, 30, 32, 34, 39]
  people: [16, 8, 6, 15, 18, 12, 6, 7, 8, 20, 1, 9, 11, 6, 8, 1]
objective: sum(people[k]*min((v - place[k])^2 for v in x) for k in range(1, 17))
constraints:
  - x1 < x2 < x3 < x4 < x5
optimum: {f: 317, x: [5, 11, 17, 29, 34]}
