# Tiny packets and heavy loss, so that small segments have several blocks.
title: Fixed paths
server: {channels: 5, channel_rate: 2}
bitrate: 80k
network: {loss: 50%, mtu: 256}
portions:
  opening: {duration: 0.5}
  long: {duration: 2s}
  short: {duration: 100ms}
clients:
  - {name: one, path: [opening, long, opening], capacity: 2, weight: 3}
  - {name: two, path: [opening, short], capacity: 1}
