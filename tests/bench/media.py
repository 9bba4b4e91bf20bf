"""How tight the promise is when the bit rate swings, and how the player keeps it."""

import json
import statistics
import sys
import time

import broadcast

sys.path.append(str(broadcast.SOURCE / "tests" / "media"))
sys.path.append(str(broadcast.SOURCE / "tests" / "player"))
from footage import AAC, H264, make, packets  # noqa: E402
from screen import GO, STOP, Screen, pack_colours  # noqa: E402

SCENE_S, FILM_S = 5, 30
RECEIVERS = 10
OPENING_S, CHOOSE_BY_S, LAST_MOMENT_S = 6, 0, 0.2


def describe(name, runs):
    shares = [run["measured_delay"] / run["promised_delay"] for run in runs]
    stalled = sum(run["stalls"] > 0 for run in runs)
    print(f"  {name:<13} {len(runs):5} viewings, {stalled} stalled; measured is {min(shares):.1%} "
          f"to {max(shares):.1%} of the promise, median {statistics.median(shares):.1%}")
    return stalled == 0 and min(shares) >= 0.85


def swing(bed):
    film = bed.directory / "swing.mp4"
    is_action = f"lt(mod(t,{2 * SCENE_S}),{SCENE_S})"
    make((film, f"{H264} {AAC} -vf noise=alls=30:allf=t:enable='{is_action}'"),
         picture=f"smptebars=s=320x180:r=30:d={FILM_S}", sound=f"sine=r=48000:d={FILM_S}")
    sizes = [int(packet["size"]) for packet in packets(film)[0]]
    action, card = (sum(sizes[30 * at:30 * (at + SCENE_S)]) for at in (0, SCENE_S))
    package = bed.pack({"server": {"channels": 5}, "portions": {"film": {"media": film.name}},
                        "clients": [{"name": "viewer", "path": ["film"], "capacity": 2}]})

    simulated = json.loads(broadcast.run("sim", package, "--receivers", 1000, "--loss", 0,
                                         "--json").stdout)["runs"]
    print(f"A {FILM_S} s film whose picture's rate swings {action / card:.0f}-fold every "
          f"{SCENE_S} s, promised after {simulated[0]['promised_delay']:.2f} s:")
    sender = bed.send(package)
    receivers = []
    for _ in range(RECEIVERS):
        receivers.append(bed.receive(sender.link))
        time.sleep(0.37)
    real = [receiver.finish(status=None) for receiver in receivers]
    sender.stop()
    return all([describe("simulator", simulated), describe("real sockets", real)])


def last_moment(bed):
    """Each key asks for the ending that is not the default, timed from when the menu appears."""
    print(f"The player under Xvfb, with a key pressed {LAST_MOMENT_S} s before the choice closes:")
    is_met = True
    for key, ending, colour, default in [("1", STOP, "r", GO), ("2", GO, "g", STOP)]:
        sender = bed.send(pack_colours(bed, OPENING_S, CHOOSE_BY_S, "lan", default))
        screen = Screen(bed, sender.link, "--choice-time", 1)
        screen.do("mousemove", 300, 60)
        screen.wait_for_menu()
        time.sleep(1 - LAST_MOMENT_S)
        screen.do("key", key)
        screen.wait_for(colour)
        report = screen.finish()
        sender.stop()
        print(f"  key {key}: {' > '.join(report['path'])}; {report['stalls']} stalls, "
              f"{report['underruns']} underruns; promised {report['promised_delay']:.2f} s, "
              f"first frame after {report['first_frame_after']:.2f} s")
        is_met &= (report["path"][-1], report["stalls"], report["underruns"]) == (ending, 0, 0)
    return is_met


def main():
    broadcast.isolate()
    with broadcast.Bed() as bed:
        results = [swing(bed)]
        results.append(last_moment(bed))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
