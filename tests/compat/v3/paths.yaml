title: A story of listed paths
description: The credits come only after a second opening.
server: {channels: 4, channel_rate: 2}
bitrate: 64k
network: {loss: 2%, worst_loss: 20%, jitter: 100ms, mtu: 256}
start: opening
state: {rounds: 0}
portions:
  opening:
    duration: 700ms
    add: {rounds: 1}
    next: [credits, opening]
    ask: false
    if: {credits: rounds > 1}
  credits: {data: ../v1/credits.txt, duration: 300ms}
clients:
  - {name: viewer, capacity: 2}
