variables: {depth: [1, 40], alloy: {choices: [steel, copper]}}
objective: {python: "model.py:design", outputs: [sag]}
constraints: [sag <= 25]
