description: Like tables of measurements, with uneven effects and scatter, and in `rough` choices and holes.
problems:
  - {name: rough, dimension: [4, 6, 8]}
  - {name: speckled, dimension: [3, 4, 6]}
