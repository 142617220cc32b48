name: filter
description: A 1 kHz Butterworth low-pass filter from E12 resistors (kΩ) and E6 capacitors (nF).
variables:
  R1: &E12 {values: [1, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2, 10, 12, 15, 18, 22, 27, 33]}
  R2: *E12
  C1: &E6 {values: [4.7, 6.8, 10, 15, 22, 33, 47, 68, 100]}
  C2: *E6
objective:
  command: [python3, filter.py, "{R1}", "{R2}", "{C1}", "{C2}"]
  timeout: 60
