description: Colville's function, as in the paper's Tables 1 and 2.
problems: [colville]
algorithms: [maon, standard, ng2005, yang2007, yang2008]
parameters: {mu0: 0.1, rho0: 0.1, rho_min: 1e-3, mu_factor: 0.1, rho_factor: 0.1}
