name: pressure vessel
description: The cost of a cylindrical tank with domed ends. Plate comes in sixteenths of an inch.
variables:
  shell: {bounds: [0.0625, 6.1875], step: 0.0625}
  head: {bounds: [0.0625, 6.1875], step: 0.0625}
  radius: [10, 200]
  length: [10, 200]
definitions:
  volume: pi*radius^2*length + 4/3*pi*radius^3
objective: >-
  0.6224*shell*radius*length + 1.7781*head*radius^2
  + 3.1661*shell^2*length + 19.84*shell^2*radius
constraints:
  - shell >= 0.0193*radius
  - head >= 0.00954*radius
  - volume >= 1296000
