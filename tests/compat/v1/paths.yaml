title: Listed paths
server: {channels: 5, channel_rate: 2}
bitrate: 32k
network: {loss: 2%, burst: 20ms, join_latency: 20ms, leave_latency: 10ms, jitter: 50ms, confidence: 99%, mtu: 576}
choice: deferred
portions:
  opening: {duration: 0.8s}
  credits: {data: credits.txt, duration: 300ms}
  extra: {duration: "0:00.4"}
clients:
  - {name: full, path: [opening, credits, opening], capacity: 2, weight: 3}
  - {name: short, path: [opening, extra], capacity: 2}
