// The timeline of one viewing: its lanes, playback, buffer and slack, on one time axis.

const LEFT_PIXELS = 84;
const HUES = 6;

const segmentName = (download) => `${download.portion} ${download.index + 1}`;
const slackOf = (download) =>
  known(download.deadline) && known(download.ready) ? download.deadline - download.ready : null;
const isLate = (download) => slackOf(download) < -1e-6;

function describeDownload(download) {
  return [`${segmentName(download)}, on channel ${download.channel}`,
          `planned ${formatTime(download.plannedJoin)} to ${formatTime(download.plannedReady)}`,
          `actual ${formatTime(download.joined)} to ${formatTime(download.ready)}`,
          `deadline ${formatTime(download.deadline)}, slack ${formatTime(slackOf(download))}`,
          `${plural(download.packets, "packet")} received, ${formatCount(download.lost)} lost`].join("\n");
}

// The segments that were played, in order, each with the moment at which it began.
function playback(downloads) {
  return downloads
    .filter((each) => [each.offset, each.deadline, each.ready, each.duration].every(known))
    .map((each) => ({ ...each, begins: Math.max(each.deadline, each.ready) }))
    .sort((a, b) => a.offset - b.offset);
}

// Playable media ahead of the viewer, with no gap, as [time, seconds] at every bend.
function bufferCurve(played) {
  const events = [];
  let usable = 0;
  for (const each of played) {
    usable = Math.max(usable, each.ready);
    events.push([usable, each.duration, 0], [each.begins, 0, 1], [each.begins + each.duration, 0, -1]);
  }
  const curve = [[0, 0]];
  let playing = 0;
  for (const [time, gained, change] of events.sort((a, b) => a[0] - b[0])) {
    const [before, level] = curve.at(-1);
    // Points along the way keep a straight drain true on a logarithmic axis.
    for (const part of played.length < 200 ? [0.1, 0.25, 0.5, 0.75, 1] : [1])
      curve.push([before + part * (time - before), Math.max(0, level - playing * part * (time - before))]);
    curve.push([time, curve.at(-1)[1] + gained]);
    playing += change;
  }
  return curve;
}

function namedBox(from, to, y, height, kind, name, tip) {
  const room = Math.floor((to - from - 8) / 6.6);
  return [box(from, to - 1, y, height, `solid ${kind}`, tip),
          room >= Math.min(8, name.length) && label(from + 4, y + height / 2 + 4, shorten(name, room), "inverse")];
}

function downloadMarks(download, x, top, hue) {
  const tip = describeDownload(download);
  const end = download.ready ?? download.left;
  const kind = isLate(download) ? "bad" : hue;
  const marks = [];
  if (known(download.plannedJoin) && known(download.plannedReady))
    marks.push(box(x(download.plannedJoin), x(download.plannedReady), top + 4, 8, `outline ${hue}`, tip));
  if (known(download.joined) && known(end))
    marks.push(...namedBox(x(download.joined), x(end), top + 15, 17, known(download.ready) ? kind : "ideal",
                           segmentName(download), tip));
  if (known(slackOf(download))) {
    const [ready, due] = [x(download.ready), x(download.deadline)];
    const depth = top + 37 + 3 * (download.turn % 3);
    marks.push(path([[ready, top + 32], [ready, depth], [due, depth]], `thin ${kind}`),
               pointer(due, depth + 4, kind, tip));
  }
  return marks;
}

function playbackMarks(played, x, top, hueOf) {
  return played.flatMap((each) => [
    isLate(each) && box(x(each.deadline), x(each.ready), top + 5, 17, "outline bad",
                        `A stall of ${formatTime(-slackOf(each))}`),
    ...namedBox(x(each.begins), x(each.begins + each.duration), top + 5, 17, hueOf(each),
                segmentName(each), describeDownload(each))]);
}

function bufferMarks(played, x, top, height, right) {
  const curve = bufferCurve(played);
  const y = linearScale(0, most(curve.map(([, level]) => level)), top + height, top, 34);
  const points = curve.map(([time, level]) => [x(time), y(level)]);
  return [label(0, top - 10, "Buffer: playable media ahead of the viewer", "strong halo"),
          ...valueAxis(y, LEFT_PIXELS, right, formatTime),
          area(points, y(0), "measured"), path(points, "line measured")];
}

function slackMarks(played, x, top, height, right, hueOf) {
  const slacks = [0, ...played.map(slackOf)];
  const y = linearScale(least(slacks), most(slacks), top + height, top, 34);
  return [label(0, top - 10, "Slack: how long before its deadline each segment was ready", "strong halo"),
          ...valueAxis(y, LEFT_PIXELS, right, formatTime),
          line(LEFT_PIXELS, y(0), right, y(0), "thin soft"),
          ...played.flatMap((each) => {
            const kind = isLate(each) ? "bad" : hueOf(each);
            const [cx, cy] = [x(each.deadline), y(slackOf(each))];
            return [line(cx, y(0), cx, cy, `thin ${kind}`),
                    svg("circle", { cx, cy, r: 4, class: `solid ${kind}`, "data-tip": describeDownload(each) })];
          })];
}

function timelineEnd(downloads) {
  return most([1e-3, ...downloads.flatMap((each) => [each.plannedReady, each.ready, each.left]),
               ...playback(downloads).map((each) => each.begins + each.duration)]);
}

function drawTimeline(viewing, downloads, isLogarithmic, width) {
  const right = width - 24;
  const end = timelineEnd(downloads);
  const x = isLogarithmic
    ? logScale(Math.min(Math.max(viewing.promised ?? 0, end / 1e6), end), end, LEFT_PIXELS, right)
    : linearScale(0, end, LEFT_PIXELS, right);
  const portions = new Map([...groupBy(downloads, (each) => each.portion).keys()].map((name, i) => [name, i]));
  const hueOf = (download) => `hue${portions.get(download.portion) % HUES}`;
  const lanes = [...groupBy(downloads, (each) => each.lane)].sort(([a], [b]) => a - b);
  const played = playback(downloads);
  const [laneTop, lanePixels, panelPixels] = [22, 52, 84];
  const playTop = laneTop + lanes.length * lanePixels;
  const bufferTop = playTop + 64;
  const slackTop = bufferTop + panelPixels + 42;
  const bottom = slackTop + panelPixels + 6;
  const start = viewing.promised;
  return { height: bottom + 40, marks: [
    ...lanes.map((_, i) => box(LEFT_PIXELS, right, laneTop + i * lanePixels, lanePixels - 3, "band")),
    ...timeAxis(x, laneTop, bottom),
    known(start) && line(x(start), laneTop - 16, x(start), bottom, "thin promised"),
    known(start) && label(x(start) + 5, laneTop - 7, `promised start, ${formatTime(start)}`, "promised"),
    ...lanes.flatMap(([lane, own], i) => [
      label(0, laneTop + i * lanePixels + 28, `Lane ${lane}`, "strong"),
      ...own.flatMap((each, turn) =>
        downloadMarks({ ...each, turn }, x, laneTop + i * lanePixels, hueOf(each)))]),
    label(0, playTop + 18, "Playback", "strong"),
    ...playbackMarks(played, x, playTop, hueOf),
    ...bufferMarks(played, x, bufferTop, panelPixels, right),
    ...slackMarks(played, x, slackTop, panelPixels, right, hueOf),
    label((LEFT_PIXELS + right) / 2, bottom + 34,
          `time from the first join${isLogarithmic ? " (logarithmic)" : ""}`, "soft", "middle"),
  ] };
}
