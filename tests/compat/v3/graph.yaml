title: An encrypted story that looks ahead
server: {bandwidth: 5}
bitrate: 200k
network: {jitter: 100ms, worst_loss: off, mtu: 576}
choice: at-branch
start: hall
portions:
  hall: {duration: 1s, next: {exit: 3, left: 1, right: 1, hall: 1}, if: {left: not visited(left)}}
  left: {duration: 1s, next: hall}
  right: {duration: 1s, next: hall}
  exit: {duration: 1s}
clients:
  - {name: walker, bandwidth: 5, disk: 1MB}
