description: Three problems with 25 to 100 variables.
problems:
  - {name: rosenbrock, dimension: [25, 50, 100]}
  - {name: chain, dimension: [25, 50, 100]}
  - {name: rotated, dimension: [25, 50, 100]}
