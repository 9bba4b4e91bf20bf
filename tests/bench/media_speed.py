"""Packing video beside ffmpeg alone: a file that is copied, and one that is converted.

usage: media_speed.py [OTHER_BRANCHCAST_PACK]
"""

import os
import resource
import subprocess
import sys
import time

import broadcast

sys.path.append(str(broadcast.SOURCE / "tests" / "media"))
from footage import call, make  # noqa: E402
from viewing import write_title  # noqa: E402

ROUNDS = 2
MOST_RATIO = 1.2
FFMPEG = ["ffmpeg", "-nostdin", "-v", "error", "-y", "-i"]


def least_times(commands):
    """For each command, the least wall time and the least CPU time of several runs, in turn."""
    walls, cpus = [[] for _ in commands], [[] for _ in commands]
    for _ in range(ROUNDS):
        for i, argv in enumerate(commands):
            call("rm", "-rf", "package")
            before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
            subprocess.run(argv, check=True, capture_output=True)
            walls[i].append(time.monotonic() - start)
            cpus[i].append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2]))
    return [(min(wall), min(cpu)) for wall, cpu in zip(walls, cpus)]


def compare(heading, commands):
    """Prints each command's times, and returns the first's wall time over the second's."""
    print(heading)
    times = least_times(list(commands.values()))
    for name, (wall_s, cpu_s) in zip(commands, times):
        print(f"  {name:<22} {wall_s:6.2f} s, and {cpu_s:6.2f} s of CPU")
    ratio = times[0][0] / times[1][0]
    print(f"  the first takes {ratio:.2f} times as long as the second")
    return ratio


def main():
    others = [os.path.abspath(path) for path in sys.argv[1:]]
    with broadcast.Bed() as bed:
        os.chdir(bed.directory)
        make(("clip.mp4", "-t 2 -c:v libx264 -preset ultrafast -b:v 8M -c:a aac"),
             ("clip.mov", "-c:v mjpeg -q:v 5 -c:a pcm_s16le"),
             picture="testsrc2=s=1280x720:r=30:d=5", sound="anoisesrc=r=48000:d=5:a=0.2")
        call(*FFMPEG[:-1], "-stream_loop", 59, "-i", "clip.mp4", "-c", "copy", "film.mp4")

        pack = broadcast.program("pack")
        title = [write_title(["film.mp4"], "copy.json"), "-o", "package"]
        compare(f"2 minutes of H.264 and AAC, {os.path.getsize('film.mp4') / 1e6:.0f} MB:",
                {"branchcast-pack": [pack, *title],
                 **{"the other packer": [other, *title] for other in others},
                 "ffmpeg -c copy": [*FFMPEG, "film.mp4", "-c", "copy", "film.ts"]})

        title = [write_title(["clip.mov"], "convert.json"), "-o", "package"]
        ratio = compare("5 s of MJPEG and PCM at 1280x720:", {
            "branchcast-pack": [pack, *title, "--cache", "none", "--cache-size", "0"],
            "ffmpeg": [*FFMPEG, "clip.mov", "-pix_fmt", "yuv420p", "-c:v", "libx264", "-preset",
                       "fast", "-crf", "17", "-g", "60", "-c:a", "aac", "-b:a", "96k", "clip.ts"],
            "again, from the cache": [pack, *title, "--cache", "kept"]})
    return 0 if ratio <= MOST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
