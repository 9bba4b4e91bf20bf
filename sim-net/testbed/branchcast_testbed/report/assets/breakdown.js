// From ideal to measured delay, as a waterfall.

const STEPS = [
  ["joins", "Joins", "hue1", "Leaving a group, and waiting for the first packet of the next"],
  ["loss", "Loss", "hue2", "Packet slots beyond the fewest that could restore the segments"],
  ["pacing", "Pacing", "hue3",
   "Trains, timers, jitter and drift. It can be negative, as a train brings some packets early"],
  ["decoding", "Decoding", "hue4", "Decoding and checking the first block"],
  ["slack", "Ideal slack", "ideal", "What the ideal schedule had to spare at that segment"],
];

const signedTime = (seconds) => (seconds >= 5e-5 ? "+" : "") + formatTime(seconds);

function drawWaterfall(parts, width) {
  if (!parts) return { height: 30, marks: [label(0, 20, "The times of its segments are not known.", "soft")] };
  const rowPixels = 26;
  const levels = [parts.ideal];
  for (const [name] of STEPS) levels.push(levels.at(-1) + parts[name]);
  const [low, high] = [least([...levels, parts.promised]), most([...levels, parts.promised])];
  const x = linearScale(low - 0.05 * (high - low), high + 0.05 * (high - low), 176, width - 20);
  const middle = (row) => 4 + (row + 0.5) * rowPixels;
  const caption = (row, name, value, kind) => [
    label(0, middle(row) + 4, name, kind), label(162, middle(row) + 4, value, kind, "end")];
  const total = (row, name, kind) => [
    ...caption(row, name, formatTime(parts[kind]), `strong ${kind}`),
    svg("circle", { cx: x(parts[kind]), cy: middle(row), r: 5, class: `solid ${kind}` })];
  const bottom = middle(STEPS.length + 2.5);
  return { height: bottom + 22, marks: [
    ...timeAxis(x, 4, bottom),
    line(x(parts.promised), 4, x(parts.promised), bottom, "thin promised"),
    ...levels.map((level, i) => line(x(level), middle(i), x(level), middle(i + 1), "thin soft")),
    ...total(0, "Ideal", "ideal"),
    ...STEPS.flatMap(([name, title, hue, meaning], i) => [
      ...caption(i + 1, title, signedTime(parts[name]), ""),
      box(x(levels[i]), x(levels[i + 1]), middle(i + 1) - 8, 16,
          `${parts[name] < 0 ? "outline" : "solid"} ${hue}`, meaning)]),
    ...total(STEPS.length + 1, "Measured", "measured"),
    ...total(STEPS.length + 2, "Promised", "promised"),
  ] };
}

// Returns the function that shows a viewing beside the mean.
function showBreakdown(section, report) {
  const groups = [report.everyone, ...report.clients].filter((group) => group.breakdown);
  if (!groups.length) {
    section.append(note("This needs reports that list their segments."));
    return () => {};
  }
  let viewing;
  const picker = html("select", { "aria-label": "Client type", change: () => mean.redraw() },
    groups.map((group) => html("option", {},
      `${group === report.everyone ? "every client type" : shorten(group.name, 24)} ` +
      `(${plural(group.brokenDown, "viewing")})`)));
  const mean = figure("breakdown-mean", "Mean steps from ideal to measured delay",
                      (width) => drawWaterfall(groups[picker.selectedIndex].breakdown, width));
  const own = figure("breakdown-viewing", "Steps from ideal to measured delay for one viewing",
                     (width) => drawWaterfall(viewing?.detail.breakdown, width));
  const heading = html("h3");
  section.append(html("div", { class: "pair" },
    html("div", {}, html("div", { class: "bar head" }, html("h3", {}, "Mean of"), picker), mean),
    html("div", {}, html("div", { class: "bar head" }, heading), own)));
  return (next) => {
    viewing = next;
    heading.textContent = `Viewing ${viewing.number}, shown above`;
    own.redraw();
  };
}
