format: 1
name: sample
description: Uses every kind of variable and name.
source: Made for the tests.
variables:
  count: [1, 5]
  gap: {bounds: [0.5, 2], step: 0.5}
  size: {values: [1, 2.2, 4.7]}
constants:
  price: [3, 1, 4, 1, 5]
  rate: 0.5
definitions:
  loss(t): rate*t
  worth: count*gap + size
objective: worth + price[count] - loss(gap) + sum(i for i in range(1, 3)) - 1.3
maximize: true
constraints: [count + gap <= 4.5]
optimum: {f: 14.15, x: [3, 1.5, 4.7]}
starts: [[1, 0.5, 1]]
