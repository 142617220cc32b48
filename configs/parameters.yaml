description: What the radius, μ0, ρ0, ρL and the two factors do on Colville's function.
problems: [colville]
starts: random:1000
algorithms:
  - standard  # the first is the one that all others are tested against
  - {name: maon, radius: [1..10]}
  - {name: maon, mu0: &mu0 [1e-4, 1e-3, 0.01, 0.1, 0.3, 0.9]}
  - {name: standard, mu0: *mu0}
  - {name: maon, rho0: &rho0 [0.003, 0.01, 0.1, 1, 10, 100]}
  - {name: standard, rho0: *rho0}
  - {name: maon, rho_min: &rho_min [1e-5, 1e-4, 1e-3, 0.01]}
  - {name: standard, rho_min: *rho_min}
  - {name: maon, mu_factor: &factor [0.01, 0.1, 0.3, 0.5, 0.9]}
  - {name: standard, mu_factor: *factor}
  - {name: maon, rho_factor: *factor}
  - {name: standard, rho_factor: *factor}
  - {name: maon, radius: [1..5], rho_min: [1e-4, 1e-3, 0.01]}
