title: Deferred choice
server: {channels: 7, channel_rate: 1.5}
bitrate: 16 kbit/s
network: {loss: 0.05, burst: 100ms, mtu: 256}
choice: deferred
portions:
  a: {duration: 1}
  b: {duration: 1}
  c: {duration: "0:01.5"}
  d: {duration: 0.5}
clients:
  - {name: ab, path: [a, b], capacity: 2}
  - {name: abd, path: [a, b, d], capacity: 2}
  - {name: ac, path: [a, c], capacity: 2, weight: 2}
