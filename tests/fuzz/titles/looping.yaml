title: A story that loops
server: {channels: 12, channel_rate: 4}
bitrate: 16k
network: {mtu: 256}
choice: at-branch
start: hall
portions:
  hall: {duration: 2, next: {cellar: 3, garden: 1, hall: 1}, choose_by: 500ms}
  cellar: {duration: 1, next: [hall, garden], choose_by: 2s}
  garden: {duration: 1}
clients:
  - {name: viewer, capacity: 2}
