plugins: [plugins.py]
problems: [colville, nvs04]
algorithms: [saturating, {name: hopper, reach: 2}, maon]
starts: random:10
max_evals: 300n
