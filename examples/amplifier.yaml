description: The least supply power (mW) of an amplifier, from E12 resistors (kΩ).
variables:
  R1: {values: [100, 120, 150, 180, 220, 270, 330, 390, 470, 560, 680, 820]}
  R2: {values: [10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82, 100]}
  RC: {values: [4.7, 5.6, 6.8, 8.2, 10, 12, 15, 18, 22, 27, 33, 39, 47]}
  RE: {values: [0.22, 0.27, 0.33, 0.39, 0.47, 0.56, 0.68, 0.82, 1, 1.2, 1.5]}
objective:
  command: [ngspice, -b, deck.cir]
  templates: {deck.cir: amplifier.cir}
  outputs:
    f: {after: power =}
    gain: {after: gain =}
    distortion: {after: "THD:"}
  timeout: 20
constraints:
  - gain >= 24        # dB
  - distortion <= 1   # %
