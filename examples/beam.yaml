name: beam
description: The lightest steel box section for a 4 m span with 30 kN at its middle. Sizes are in mm.
variables:
  depth: {bounds: [80, 400], step: 10}
  width: {bounds: [40, 200], step: 10}
  wall: {values: [3, 4, 5, 6.3, 8, 10, 12.5]}
objective: {python: "beam.py:design"}
constraints:
  - depth <= 3*width
  - depth <= 50*wall
