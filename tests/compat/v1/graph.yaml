title: A graph with a loop
server: {channels: 8, channel_rate: 3}
network: lan
choice: at-branch
start: hall
portions:
  hall: {media: clip.mp4, to: 1s, next: {exit: 3, hall: 1}, choose_by: 0.5s}
  exit: {media: clip.mp4, from: 1s}
clients:
  - {name: walker, capacity: 2}
