description: Each generated family at three sizes.
problems:
  - {name: rotated, dimension: [2, 5, 10]}
  - {name: nonsmooth, dimension: [2, 5, 10]}
  - {name: rugged, dimension: [2, 5, 10]}
  - {name: peaks, dimension: [2, 5, 10]}
  - {name: plateaus, dimension: [2, 5, 10]}
  - {name: binary, dimension: [10, 15, 20]}
