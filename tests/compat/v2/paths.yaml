title: Listed paths
server: {channels: 4, channel_rate: 2}
bitrate: 64k
network: {loss: 2%, worst_loss: 20%, decode_rate: 100k, jitter: 100ms, mtu: 256}
choice: deferred
portions:
  opening:
    duration: 1.5s
    prompt: Stay for the credits?
    labels: {credits: "Yes", extra: Something else}
    default: credits
  credits: {data: ../v1/credits.txt, duration: 300ms}
  extra: {duration: 400ms}
clients:
  - {name: full, path: [opening, credits, opening], capacity: 2, weight: 3}
  - {name: short, path: [opening, extra], capacity: 2}
