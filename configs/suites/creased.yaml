description: The largest of several smooth pieces, at three sizes.
problems:
  - {name: minimax, dimension: [4, 6, 9]}
