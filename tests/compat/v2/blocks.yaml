title: Large blocks under a hash tree
server: {channels: 1, channel_rate: 4}
bitrate: 3M
network: {loss: 2%, worst_loss: 5%, decode_rate: 400M, jitter: 100ms, mtu: 256}
portions:
  film: {duration: 400ms}
clients:
  - {name: viewer, path: [film], capacity: 1}
