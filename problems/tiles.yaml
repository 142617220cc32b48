name: tiles
description: The tile sizes of a matrix kernel, under a simple model of its run time.
source: Made up for this project. The optimum was found by enumeration.
variables:
  MWG: {values: [16, 32, 64, 128]}
  NWG: {values: [16, 32, 64, 128]}
  KWG: {values: [8, 16, 32, 64]}
  MDIMC: {values: [4, 8, 16, 32]}
  NDIMC: {values: [4, 8, 16, 32]}
  MDIMA: {values: [4, 8, 16, 32]}
  NDIMB: {values: [4, 8, 16, 32]}
  KWI: {values: [1, 2, 4, 8]}
  VWM: {values: [1, 2, 4, 8]}
  VWN: {values: [1, 2, 4, 8]}
definitions:
  threads: MDIMC*NDIMC
  registers: MWG*NWG/threads + KWI*(VWM + VWN)
  traffic: 40/MWG + 48/NWG + 0.3/VWM + 0.2/VWN
  occupancy: min(1, 96/registers, 4096/(KWG*(MWG + NWG)), threads/128)
objective: traffic/occupancy^0.6 + 1.5/KWG + 0.1/KWI + 0.02*abs(log2(MDIMA/16)) + 0.03*abs(log2(NDIMB*VWN/32)) + 0.01*log2(MDIMC)
constraints:
  - KWG % KWI == 0
  - MWG % (MDIMC*VWM) == 0
  - NWG % (NDIMC*VWN) == 0
  - MWG % (MDIMA*VWM) == 0
  - NWG % (NDIMB*VWN) == 0
  - KWG % (threads/MDIMA) == 0
  - KWG % (threads/NDIMB) == 0
optimum: {f: 0.9787500000000001, x: [128, 128, 16, 8, 32, 16, 16, 2, 8, 4]}
