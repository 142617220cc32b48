problems: [nvs04]
algorithms: [scipy-de, nevergrad]
max_evals: 3
