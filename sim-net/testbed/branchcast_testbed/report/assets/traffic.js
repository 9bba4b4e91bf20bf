// The senders' rate over time, beside what unicast would have needed.

function drawTraffic(traffic, isLogarithmic, width) {
  const [left, right, top, bottom] = [LEFT_PIXELS + 8, width - 24, 22, 250];
  const { sent_bps: sent, unicast_bps: unicast, level_bps: level } = traffic;
  const end = most([1, ...[...sent, ...unicast].map(([time]) => time)]);
  const highest = 1.05 * most([1, level, ...[...sent, ...unicast].map(([, rate]) => rate)]);
  const x = linearScale(0, end, left, right);
  const y = isLogarithmic ? logScale(least([traffic.bitrate_bps, highest]), highest, bottom, top, 26)
                          : linearScale(0, highest, bottom, top, 45);
  const marks = [...timeAxis(x, top, bottom), ...valueAxis(y, left, right, formatRate),
                 label((left + right) / 2, bottom + 34, "time from the start of the run", "soft", "middle")];
  if (unicast.length) {
    const steps = unicast.flatMap(([time, rate], i) =>
      [[x(time), y(i ? unicast[i - 1][1] : 0)], [x(time), y(rate)]]);
    const [peakTime, peak] = unicast.reduce((a, b) => (b[1] > a[1] ? b : a));
    marks.push(area(steps, bottom, "hue2"), path(steps, "line hue2"),
               label(Math.min(x(peakTime), right - 300), y(peak) - 7,
                     `unicast: ${formatRate(peak)} for ${plural(traffic.peak_viewers, "viewer")}`, "hue2 halo"));
  }
  if (level) {
    marks.push(sent.length > 1 ? path(sent.map(([time, rate]) => [x(time), y(rate)]), "line measured")
                               : line(left, y(level), right, y(level), "line dashed measured"),
               label(right - 4, y(level) + (y(level) > bottom - 24 ? -7 : 17),
                     `broadcast: ${formatRate(level)}`, "measured halo", "end"));
  }
  return { height: bottom + 40, marks };
}

function describeTraffic(traffic) {
  const { level_bps: level, peak_unicast_bps: peak, bitrate_bps: bitrate } = traffic;
  if (!level) return "The sender’s rate is not in these reports. Name the title or package too, to see it.";
  const constant = `The broadcast takes ${formatRate(level)}, whatever the audience.`;
  if (!peak) return constant;
  return `${constant} Unicast would have peaked at ${formatRate(peak)}` +
    (peak > level ? `, ${digits(peak / level, 3)} times as much.` : ".") +
    ` Broadcast is the cheaper from ${plural(Math.floor(level / bitrate) + 1, "viewer")} at once.`;
}

function showTraffic(section, { traffic }) {
  section.append(html("p", { class: "lead" }, describeTraffic(traffic)));
  if (!traffic.level_bps && !traffic.peak_viewers) return;
  let isLogarithmic = traffic.peak_unicast_bps > 25 * (traffic.level_bps ?? Infinity);
  const chart = figure("traffic", "The rates of broadcast and of unicast over time",
                       (width) => drawTraffic(traffic, isLogarithmic, width));
  const isMeasured = traffic.sent_bps.length > 0;
  section.append(
    html("div", { class: "bar" },
         traffic.level_bps && key(line(0, 7, 20, 7, `line measured ${isMeasured ? "" : "dashed"}`),
                                  `broadcast, ${isMeasured ? "as measured" : "as planned"}`),
         key(box(1, 19, 2, 10, "outline hue2"), "unicast to the same viewers"),
         checkbox("logarithmic rate", isLogarithmic, (on) => { isLogarithmic = on; chart.redraw(); })),
    chart,
    note("The broadcast includes headers and repair. Unicast has its best case: the playback rate " +
         "alone, from each viewer’s arrival." +
         (traffic.has_arrivals ? "" : " These reports have no arrival times, so all viewers start together.")));
}
