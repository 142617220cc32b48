description: Problems with formula constraints.
problems:
  - linear-cut
  - allocation
