"""Makes small video files with ffmpeg, and looks into what comes out."""

import json
import subprocess

AUDIO_FRAME_S = 1024 / 48000
H264 = "-c:v libx264 -preset veryfast -pix_fmt yuv420p -sc_threshold 0 -g 15"
AAC = "-c:a aac -b:a 32k"


def call(*argv, warnings=None):
    """Runs a tool, which must succeed with no warning but those named, and returns its output."""
    done = subprocess.run([str(word) for word in argv], stdin=subprocess.DEVNULL,
                          capture_output=True, timeout=120)
    lines = done.stderr.decode(errors="replace").splitlines()
    if done.returncode != 0 or any(not warnings or warnings not in line for line in lines):
        raise AssertionError(f"{argv} exited {done.returncode}:\n{done.stderr.decode()[:2000]}")
    return done.stdout


def make(*outputs, picture="testsrc2=s=64x48:r=30:d=2", sound="sine=r=48000:d=2"):
    """Writes each (path, options) from the same sources in one run, since ffmpeg starts slowly."""
    argv = ["ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i", picture, "-f", "lavfi", "-i", sound]
    for path, options in outputs:
        argv += ["-threads", "1", *options.split(), path]
    call(*argv)


def checksums(*paths, warnings=None):
    """For each file, the checksums of its pictures. Its sound must also decode with no warning."""
    argv = ["ffmpeg", "-v", "warning"]
    for path in paths:
        argv += ["-threads", "1", "-i", path]
    for i, path in enumerate(paths):
        argv += ["-map", f"{i}:v", "-map", f"{i}:a?", "-fps_mode", "passthrough",
                 "-f", "framecrc", "-y", f"{path}.crc"]
    call(*argv, warnings=warnings)
    found = []
    for path in paths:
        with open(f"{path}.crc") as lines:
            found.append([line.split(",")[5].strip() for line in lines if line.startswith("0,")])
    return found


def packets(path):
    """The pictures and the sound frames of a file, as two lists of ffprobe's records."""
    found = json.loads(call("ffprobe", "-v", "warning", "-of", "json", "-show_data_hash", "CRC32",
                            "-show_entries", "packet=codec_type,pts,dts,size,data_hash", path))
    return [[packet for packet in found["packets"] if packet["codec_type"] == kind]
            for kind in ("video", "audio")]


def steps(times):
    return [later - earlier for earlier, later in zip(times, times[1:])]


def check_transport(stream):
    """Checks the counters, the clock and the tables of a transport stream, and returns its PIDs."""
    counters, clocks, tables = {}, [], []
    for at in range(0, len(stream), 188):
        packet = stream[at:at + 188]
        assert len(packet) == 188 and packet[0] == 0x47, f"no packet at byte {at}"
        pid, counter = int.from_bytes(packet[1:3], "big") & 0x1FFF, packet[3] & 15
        if pid == 0x1FFF:
            continue
        if pid in counters:
            assert counter == (counters[pid] + (packet[3] >> 4 & 1)) % 16, f"a gap at byte {at}"
        counters[pid] = counter
        if pid == 0:
            tables.append(len(clocks))
        if packet[3] & 0x20 and packet[4] >= 7 and packet[5] & 0x10:
            clocks.append(int.from_bytes(packet[6:11], "big") >> 7)
    assert all(0 <= step % 2**33 <= 9001 for step in steps(clocks)), "the clock jumps"
    tables = [clocks[min(next_clock, len(clocks) - 1)] for next_clock in [0, *tables, len(clocks)]]
    assert all(step % 2**33 <= 45000 for step in steps(tables)), "the tables are too rare"
    return set(counters)
