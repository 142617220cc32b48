"""A small simulator: how far, in dB, a Sallen-Key low-pass filter strays from the Butterworth response."""

import math
import sys

r1, r2 = (1e3 * float(text) for text in sys.argv[1:3])
c1, c2 = (1e-9 * float(text) for text in sys.argv[3:5])
errors = []
for k in range(-20, 21):
    ratio = 10 ** (k / 20)
    s = 2j * math.pi * 1000 * ratio
    gain = 1 / abs(1 + s * c2 * (r1 + r2) + s * s * r1 * r2 * c1 * c2)
    errors.append(abs(20 * math.log10(gain * math.sqrt(1 + ratio**4))))
print("swept 100 Hz to 10 kHz")
print(max(errors))
