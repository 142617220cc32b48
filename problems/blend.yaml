name: blend
description: Six amounts with a given total and a given price, nearest to three wanted properties.
source: Made up for this project. The optimum was found by enumeration.
dimension: 6
bounds: [0, 40]
scalable: false
constants:
  price: [3, 4, 7, 11, 13, 18]
  content:
    - [8, 0, 3, 9, 1, 5]
    - [8, 8, 2, 0, 5, 4]
    - [1, 3, 8, 8, 7, 7]
  wanted: [430, 510, 380]
objective: sum((sum(content[k, i]*x[i] for i in range(1, n + 1)) - wanted[k])^2 for k in range(1, 4)) + sum(v^2 for v in x)/4
constraints:
  - sum(x) == 100
  - sum(price[i]*x[i] for i in range(1, n + 1)) == 887
optimum: {f: 8787.5, x: [21, 34, 0, 16, 2, 27]}
