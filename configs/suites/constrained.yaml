description: Twelve problems whose rules leave few points feasible.
problems:
  - linear-cut
  - allocation
  - blocks
  - tiles
  - stages
  - assignment
  - schedule
  - stations
  - blend
  - cargo
  - depots
  - squares
