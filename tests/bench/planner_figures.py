"""The experiments of the paper's Figs. 5 to 13 and Table II, as gnuplot SVG files."""
import itertools
import subprocess
from concurrent.futures import ThreadPoolExecutor

from broadcast import SOURCE
from planner_runs import run, stored

PATH_S = 3600  # every path is this long, and delays are drawn as a share of it
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")
DELAY_AXIS = 'set ylabel "delay / path length"; set logscale y; set format y "10^{%T}"'
CHANNEL_AXIS = 'set ylabel "channels"; set yrange [0:*]'
RATIOS = [10 ** (step / 2) for step in range(-4, 5)]
TABLE_2 = {1: 5.2e-2, 2: 4.6e-2, 4: 2.4e-2, 8: 8.5e-3, 16: 5.4e-3, 32: 2.3e-3, 64: 1.4e-3}


def title(channels, rate, clients, durations=None):
    """`clients` holds a path, a capacity and a weight for each. Portions default to one length."""
    durations = durations or {name: PATH_S / len(path) for path, _, _ in clients for name in path}
    return {"server": {"channels": channels, "channel_rate": rate}, "network": "ideal",
            "portions": {name: {"duration": length} for name, length in durations.items()},
            "clients": [{"name": f"c{index}", "path": path, "capacity": capacity, "weight": weight}
                        for index, (path, capacity, weight) in enumerate(clients)]}


def fork(channels, rate=1, shared=0.5, weights=(1, 1)):
    leaves = {f"end{index}": PATH_S * (1 - shared) for index in range(len(weights))}
    return title(channels, rate,
                 [(["root", leaf], 2, weight) for leaf, weight in zip(leaves, weights)],
                 {"root": PATH_S * shared, **leaves})


def tree(rate, capacity, height, width):
    turns = itertools.product(range(width), repeat=height - 1)
    paths = [["p" + "".join(map(str, way[:depth])) for depth in range(height)] for way in turns]
    return title(100, rate, [(path, capacity, 1) for path in paths])


def funnel(rate, capacity, fanout):
    return title(100, rate, [([f"in{way}", "middle", f"out{way}"], capacity, 1)
                             for way in range(fanout)])


# Each experiment gives, for each curve, a title for each place on the x axis.

def bandwidths():
    counts = {0.75: range(4, 17, 2), 1: range(3, 21), 1.5: range(3, 14), 2: range(3, 11)}
    return {f"r = {rate}": {count * rate: fork(count, rate) for count in channels}
            for rate, channels in counts.items()}


def shares():
    return {f"B = {count}": {percent: fork(count, shared=percent / 100)
                             for percent in range(5, 100, 5)} for count in (10, 15, 20)}


def choices():
    return {f"B = {count}": {leaves: fork(count, weights=[1] * leaves) for leaves in range(1, 9)}
            for count in (10, 15, 20)}


def weightings():
    ratios = [10 ** (step / 4) for step in range(-12, 1)]
    return {f"B = {count}": {ratio: fork(count, shared=0.2, weights=(ratio, 1)) for ratio in ratios}
            for count in (12, 16)}


def mixed_capacities():
    return {f"s = {slow} and {fast}": {
        ratio: title(20, 0.5, [(["root", leaf], *kind) for leaf in ("end0", "end1")
                               for kind in ((slow, 1), (fast, ratio))]) for ratio in RATIOS}
            for slow, fast in ((3, 4), (2, 8))}


def two_directions():
    return {f"b = {capacity / 4:g}": {
        ratio: title(40, 0.25, [(list("1234"), capacity, ratio), (list("4321"), capacity, 1)])
        for ratio in RATIOS} for capacity in (8, 6)}


def structures(make, sizes):
    return {f"B = {100 * rate:g}, s = {capacity}": {size: make(rate, capacity, size)
                                                    for size in sizes}
            for rate, capacity in ((0.125, 16), (0.25, 8))}


def simple_titles():
    return [point for experiment in (bandwidths, shares, choices, weightings)
            for curve in experiment().values() for point in curve.values()]


def solve(experiment, method):
    """Puts a plan in the place of each title."""
    with ThreadPoolExecutor(2) as pool:
        runs = {label: {x: pool.submit(run, point, method) for x, point in curve.items()}
                for label, curve in experiment.items()}
    return {label: {x: future.result().plan for x, future in curve.items()}
            for label, curve in runs.items()}


def delays(plans):
    return {label: {x: plan["weighted_delay"] / PATH_S for x, plan in curve.items()}
            for label, curve in plans.items()}


def client_delays(plans, names):
    return {f"{label}: {name}": {x: plan["clients"][index]["delay"] / PATH_S
                                 for x, plan in curve.items()}
            for label, curve in plans.items() for index, name in enumerate(names)}


def channels_of(curve, portion):
    return {x: len(plan["portions"][portion]["segments"]) for x, plan in curve.items()}


def root_channels(plans):
    return {label: channels_of(curve, "root") for label, curve in plans.items()}


def draw(name, x_axis, plans, *panels):
    """Each panel is its settings and its curves."""
    script = [f'set terminal svg size {460 * len(panels)},340 font "sans-serif,12" '
              'background "white"',
              f"set multiplot layout 1,{len(panels)}"]
    for settings, curves in panels:
        script += ['unset logscale; set format y "% h"; set autoscale; set grid lc "#cccccc"',
                   "set key above maxcols 2 Left reverse samplen 2 width 2; set tics nomirror",
                   "set tmargin 4; set border 3", x_axis, settings,
                   "plot " + ", ".join(
                       f'"-" with linespoints lw 1.5 pt {2 * index + 4} ps 0.6 lc "{colour}" '
                       f'title "{label}"'
                       for index, (label, colour) in enumerate(zip(curves, COLOURS)))]
        for curve in curves.values():
            script += [*(f"{x} {y}" for x, y in curve.items()), "e"]
    picture = subprocess.run(["gnuplot"], input="\n".join([*script, "unset multiplot"]), text=True,
                             stdout=subprocess.PIPE, check=True).stdout
    (SOURCE / f"docs/figures/paper-{name}.svg").write_text(picture)
    proofs = [plan["optimal"] for curve in plans.values() for plan in curve.values()]
    print(f"docs/figures/paper-{name}.svg: {sum(proofs)} of {len(proofs)} points proven optimal",
          flush=True)


def draw_simple():
    plans = solve(bandwidths(), "auto")
    draw("fig5", 'set xlabel "server bandwidth B"', plans, (DELAY_AXIS, delays(plans)))
    plans = solve(shares(), "auto")
    draw("fig6", 'set xlabel "shared part of a path, %"', plans, (DELAY_AXIS, delays(plans)),
         (CHANNEL_AXIS + '; set ylabel "channels of the root"', root_channels(plans)))
    plans = solve(choices(), "auto")
    draw("fig7", 'set xlabel "endings"', plans, (DELAY_AXIS, delays(plans)))
    plans = solve(weightings(), "auto")
    portions = {"root": "root", "ending 1": "end0", "ending 2": "end1"}
    draw("fig8", 'set xlabel "w_1 / w_2"; set logscale x', plans,
         (DELAY_AXIS, client_delays(plans, ("path 1", "path 2"))),
         (CHANNEL_AXIS + '; set ylabel "channels, B = 12"',
          {label: channels_of(plans["B = 12"], name) for label, name in portions.items()}))


def draw_general():
    plans = solve(mixed_capacities(), "search")
    draw("fig9", 'set xlabel "weight of fast clients / slow"; set logscale x', plans,
         (DELAY_AXIS, client_delays(plans, ("slow", "fast"))),
         (CHANNEL_AXIS + '; set ylabel "channels of the root"', root_channels(plans)))
    plans = solve(two_directions(), "search")
    draw("fig10", 'set xlabel "weight of forward clients / reverse"; set logscale x', plans,
         (DELAY_AXIS, client_delays(plans, ("forward", "reverse"))),
         (CHANNEL_AXIS + '; set ylabel "channels, b = 1.5"',
          {f"portion {name}": channels_of(plans["b = 1.5"], name) for name in "1234"}))
    for name, x_axis, make, sizes in (
            ("fig11", 'set xlabel "height of a binary tree"',
             lambda rate, capacity, height: tree(rate, capacity, height, 2), range(1, 7)),
            ("fig12", 'set xlabel "width of a tree of height 3"; set xtics 1',
             lambda rate, capacity, width: tree(rate, capacity, 3, width), range(1, 6)),
            ("fig13", 'set xlabel "beginnings, and endings"; set logscale x 2', funnel,
             (1, 2, 4, 8, 16, 32))):
        plans = solve(structures(make, sizes), "search")
        draw(name, x_axis, plans, (DELAY_AXIS, delays(plans)))


def draw_all():
    draw_simple()
    draw_general()
    plans = solve({"search": {q: stored("large", f"table2-q{q}") for q in TABLE_2}}, "search")
    draw("table2", 'set xlabel "portions on a path"; set logscale x 2', plans,
         (DELAY_AXIS, {**delays(plans), "Table II": TABLE_2}))
    return True
