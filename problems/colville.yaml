name: colville
description: Colville's function, the paper's test problem.
source: Woon, Karim and Mohamad, AIP Conf. Proc. 1691, 040027 (2015), doi 10.1063/1.4937077
dimension: 4
bounds: [-10, 10]
objective: >-
  100*(x2 - x1^2)^2 + (1 - x1)^2 + 90*(x4 - x3^2)^2 + (1 - x3)^2
  + 10.1*((x2 - 1)^2 + (x4 - 1)^2) + 19.8*(x2 - 1)*(x4 - 1)
optimum: {f: 0, x: [1, 1, 1, 1], everywhere: true}
starts:
  - [1, 1, 0, 0]
  - [1, 1, 1, 1]
  - [-10, 10, -10, 10]
  - [-10, -5, 0, 5]
  - [-10, 0, 0, -10]
  - [0, 0, 0, 0]
