description: Two more problems from MINLPLib.
problems:
  - nvs06
  - nvs16
