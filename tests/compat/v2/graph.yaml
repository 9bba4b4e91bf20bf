title: An encrypted graph
server: {channels: 5, channel_rate: 3}
network: {jitter: 100ms}
choice: at-branch
start: hall
portions:
  hall:
    media: ../v1/clip.mp4
    to: 1s
    subtitles: {cy: hall.srt}
    next: {exit: 3, hall: 1}
    choose_by: 0.5s
    prompt: Ble nesaf?
    labels: {exit: Allan, hall: Eto}
  exit: {media: ../v1/clip.mp4, from: 1s}
clients:
  - {name: walker, capacity: 2}
