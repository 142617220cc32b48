description: Like tables of measurements, with choices, scatter and holes.
problems:
  - {name: rough, dimension: [4, 6, 8]}
