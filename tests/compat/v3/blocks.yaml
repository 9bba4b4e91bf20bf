title: Sent on demand
poster: ../v1/clip.mp4
server: {bandwidth: 2M, on_demand: true}
network: {jitter: 100ms}
portions:
  film: {media: ../v1/clip.mp4, to: 1s}
clients:
  - {name: viewer, path: [film], bandwidth: 1M}
