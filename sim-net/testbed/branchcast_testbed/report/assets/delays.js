// Ideal, promised and measured delay: a row for each client type.

const ROW_PIXELS = 104;
const BOX_PIXELS = 16; // added to a row for the simulator's distribution
const MOST_DOTS = 60; // beyond which a histogram reads better
const FIRST_CLIENTS = 8;
const MORE_CLIENTS = 50;

// A rare straggler would squeeze all the rest into a corner, so the axis may stop short of it.
function delayRange(viewings) {
  const measured = viewings.map((each) => each.measured).filter(known).sort((a, b) => a - b);
  const usual = [measured[0], measured[Math.ceil(0.995 * measured.length) - 1],
                 ...viewings.flatMap((each) => [each.ideal, each.promised, ...each.client.simulated ?? []])];
  if (!usual.some(known)) return [0, 1];
  const [low, high] = [least(usual), most(usual)];
  return [low, Math.min(most([high, measured.at(-1)]), high + 0.3 * (high - low))];
}

function delayDots(viewings, x, floor, choose) {
  const stacks = groupBy(viewings, (each) => Math.round(x(each.measured) / 9));
  const step = Math.min(9, 40 / most([...stacks.values()].map((stack) => stack.length)));
  return [...stacks.values()].flatMap((stack) => stack.map((each, i) => svg("circle", {
    cx: x(each.measured), cy: floor - 7 - i * step, r: 4.5,
    class: `dot ${each.outcome === "on time" ? "measured" : "bad"} ${each.detail ? "pick" : ""}`,
    "data-tip": `Viewing ${each.number}: ${formatTime(each.measured)}, ${each.outcome}`,
    click: () => each.detail && choose(each) })));
}

// Bins are a round width, since delays cluster on timer ticks. The rarest is still visible.
function delayHistogram(viewings, x, floor) {
  const step = x.step(viewings.length > 1000 ? 10 : 14);
  const bins = groupBy(viewings, (each) => Math.floor(each.measured / step + 1e-6));
  const tallest = most([...bins.values()].map((bin) => bin.length));
  return [...bins].flatMap(([index, bin]) => {
    let top = floor;
    return [...groupBy(bin, (each) => each.outcome === "on time")].map(([isOnTime, part]) => {
      const height = Math.max(2.5, (48 * part.length) / tallest);
      top -= height;
      return box(x(index * step), x((index + 1) * step) - 1, top, height,
                 `solid ${isOnTime ? "measured" : "bad"}`,
                 `${plural(part.length, "viewing")}\n` +
                 `${formatTime(index * step)} to ${formatTime((index + 1) * step)}`);
    });
  });
}

// Viewers of one type who take different walks may have different figures, hence the band.
function delayMarker(values, x, top, floor, kind) {
  if (!values.some(known)) return [];
  const [low, high] = [least(values), most(values)];
  const isSpread = x(high) - x(low) > 2;
  const text = `${kind} ${formatTime(low)}${isSpread ? ` to ${formatTime(high)}` : ""}`;
  return [isSpread && box(x(low), x(high), top, floor - top, `tint ${kind}`),
          line(x(low), top, x(low), floor, `line ${kind} ${kind === "ideal" ? "dashed" : ""}`),
          label(x(low), top - 5, text, `${kind} halo`, "middle")];
}

// The 1st and 99th percentiles, the quartiles and the median.
function simulatedBox([first, lower, median, upper, last], x, y) {
  const tip = `Simulated: median ${formatTime(median)}\n98% from ${formatTime(first)} to ${formatTime(last)}`;
  return [line(x(first), y, x(last), y, "thin hue1"), box(x(lower), x(upper), y - 4, 8, "outline hue1", tip),
          line(x(median), y - 6, x(median), y + 6, "line hue1", tip)];
}

function delayRow(client, [low, high], top, width, choose) {
  const margin = 0.04 * (high - low);
  const left = width < 700 ? 150 : 200;
  const x = linearScale(Math.max(0, low - margin), high + margin, left, width - 24);
  const floor = top + ROW_PIXELS - 28;
  const measured = client.viewings.filter((each) => known(each.measured) && each.measured <= high);
  const beyond = client.viewings.filter((each) => each.measured > high);
  const ideals = client.viewings.map((each) => each.ideal);
  const promises = client.viewings.map((each) => each.promised);
  return [
    fitted(label(0, top + 36, client.name, "strong"), left - 12),
    label(0, top + 53, `capacity ${client.capacity}`, "soft"),
    label(0, top + 69, plural(client.receivers, "viewing"), "soft"),
    ...timeAxis(x, top + 22, floor + (client.simulated ? BOX_PIXELS : 0)),
    ...(client.simulated ? simulatedBox(client.simulated, x, floor + BOX_PIXELS / 2 + 1) : []),
    line(left, floor, width - 24, floor, "thin soft"),
    ...(measured.length > MOST_DOTS ? delayHistogram(measured, x, floor)
                                    : delayDots(measured, x, floor, choose)),
    beyond.length > 0 && label(
      width - 24, floor - 10,
      `${formatCount(beyond.length)} more, up to ${formatTime(client.measured_delay.max)} →`,
      `halo ${beyond.some((each) => each.outcome !== "on time") ? "bad" : "measured"}`, "end"),
    ...delayMarker(ideals, x, top + 20, floor, "ideal"),
    ...delayMarker(promises, x, top + 20, floor, "promised"),
  ];
}

function delayTable(clients) {
  return table(
    ["Client type", "Viewings", "Ideal", "Promised", "Fastest", "Median", "99th percentile",
     "Slowest", "Stalled", "Failed"],
    clients.map((client) => [
      client.name, formatCount(client.receivers),
      ...[client.ideal_delay, client.promised_delay,
          ...["min", "p50", "p99", "max"].map((rank) => client.measured_delay[rank])].map(formatTime),
      ...[client.missed, client.failed].map((count) => stressed(formatCount(count), count > 0))]));
}

function showDelays(section, report, choose) {
  const ranges = report.clients.map((client) => delayRange(client.viewings));
  const whole = delayRange(report.viewings);
  let isShared = ranges.every(([low, high]) => high - low > 0.25 * (whole[1] - whole[0]));
  let shown = Math.min(report.clients.length, FIRST_CLIENTS);
  const hasSimulated = report.clients.some((client) => client.simulated);
  const pitch = ROW_PIXELS + (hasSimulated ? BOX_PIXELS : 0);
  const chart = figure("delays", "Distribution of delay for each client type", (width) => ({
    height: shown * pitch,
    marks: report.clients.slice(0, shown).flatMap((client, i) =>
      delayRow(client, isShared ? whole : ranges[i], i * pitch, width, choose)),
  }));
  const more = html("button", { click: () => {
    shown = Math.min(report.clients.length, shown + MORE_CLIENTS);
    more.hidden = shown === report.clients.length;
    chart.redraw();
  } }, `Show more of the ${formatCount(report.clients.length)} client types`);
  more.hidden = shown === report.clients.length;
  section.append(
    html("div", { class: "bar" },
         key(line(10, 0, 10, 14, "line dashed ideal"), "ideal"),
         key(box(4, 16, 2, 11, "solid measured"), "measured"),
         hasSimulated && key(box(2, 18, 3, 8, "outline hue1"), "simulated: quartiles, and 98%"),
         key(line(10, 0, 10, 14, "line promised"), "promised"),
         report.viewings.some((each) => each.outcome !== "on time") &&
           key(box(4, 16, 2, 11, "solid bad"), "stalled or failed"),
         report.clients.length > 1 &&
           checkbox("same axis for all", isShared, (on) => { isShared = on; chart.redraw(); })),
    chart, more, delayTable(report.clients));
}
