name: gear-train
description: Four gears whose ratio should be 1/6.931.
source: MINLPLib, instance gear
dimension: 4
bounds: [12, 60]
objective: (1/6.931 - x1*x2/(x3*x4))^2
optimum: {f: 2.7008571488865e-12, x: [16, 19, 43, 49]}
