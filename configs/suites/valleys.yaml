description: Four problems whose good points lie along a narrow valley or edge.
problems:
  - name: fine-rosenbrock
    dimension: 5
    bounds: [-2, 3]
    step: 0.05
    objective: sum(100*(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in range(1, n))
    optimum: {f: 0, x: 1, everywhere: true}
  - name: zakharov
    dimension: 6
    bounds: [-20, 40]
    definitions:
      s: sum(0.5*i*x[i] for i in range(1, n + 1))
    objective: sum(v^2 for v in x) + s^2 + s^4
    optimum: {f: 0, x: 0, everywhere: true}
  - name: log-bowl
    dimension: 8
    scalable: false
    bounds: [-15, 15]
    constants:
      o: [7, 8, 0, -6, -12, 4, -1, 6]
      R:
        - [0.1554, 0.2597, -0.1303, 0.4771, 0.1023, -0.5584, 0.2826, 0.5116]
        - [1.081, -0.6357, 0.0645, -0.618, -0.2744, -0.5316, 0.1874, -0.0418]
        - [0.062, 1.0186, 1.3477, 0.0057, -0.9643, -0.7785, -1.0316, -0.2851]
        - [-0.7989, -1.8593, 1.3892, 0.4776, 2.0501, -1.2122, -1.0525, -0.0564]
        - [-0.4043, 1.6344, 0.0852, -3.7613, 1.8062, 0.1004, -0.9377, 3.0889]
        - [3.2645, -1.4172, -1.2235, 2.8141, -0.6858, 3.1035, -5.3989, 3.2987]
        - [-5.5513, -2.8952, -7.3974, -1.9276, -4.7998, -5.5452, -4.2912, 0.3464]
        - [-6.1806, -7.5925, 8.0592, 0.0536, -9.3569, 3.5405, 5.9157, 10.2038]
    objective: log(1 + sum(sum(R[i, j]*(x[j] - o[j]) for j in range(1, 9))^2 for i in range(1, 9)))
    optimum: {f: 0, x: [7, 8, 0, -6, -12, 4, -1, 6], everywhere: true}
  - name: knapsack
    dimension: 16
    scalable: false
    bounds: [0, 1]
    constants:
      weight: [19, 14, 11, 15, 30, 15, 37, 25, 9, 39, 35, 32, 10, 32, 29, 31]
      worth: [29, 22, 16, 28, 44, 25, 42, 32, 17, 40, 36, 39, 18, 35, 32, 32]
    definitions:
      excess: max(0, sum(weight[i]*x[i] for i in range(1, 17)) - 172)
    objective: 5*excess - sum(worth[i]*x[i] for i in range(1, 17))
    optimum: -254
