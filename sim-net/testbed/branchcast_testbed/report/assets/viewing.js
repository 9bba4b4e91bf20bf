// The chosen viewing: the picker, the timeline and the table of its downloads.

const DOWNLOAD_FIELDS = ["portion", "index", "channel", "lane", "duration", "plannedJoin",
                         "plannedReady", "joined", "left", "ready", "offset", "deadline", "packets",
                         "lost"];

const downloadsOf = (viewing) => viewing.detail.downloads.map((row) =>
  Object.fromEntries(DOWNLOAD_FIELDS.map((name, i) => [name, row[i]])));
const shareOfPromise = (viewing) => viewing.promised ? viewing.measured / viewing.promised : 0;

function describeViewing(viewing, downloads) {
  const { host, arrival, stalls, stallTime, packets, lost, error, critical } = viewing.detail;
  return [
    host && `On ${host}.`,
    known(arrival) && `It arrived at ${digits(arrival, 4)} s.`,
    `Its measured delay was ${formatTime(viewing.measured)}` +
      (critical < 0 ? "." : `, set by segment “${segmentName(downloads[critical])}”.`),
    packets > 0 && `It lost ${formatShare(lost / (packets + lost))} of its packets.`,
    stalls > 0 && `It had ${plural(stalls, "stall")}, for ${formatTime(stallTime)} in all.`,
    error && `It did not finish: ${error}`,
  ].filter(Boolean).join(" ");
}

function downloadTable(downloads) {
  return table(
    ["Segment", "Channel", "Lane", "Planned join", "Joined", "Planned ready", "Ready", "Deadline",
     "Slack", "Packets", "Lost"],
    downloads.map((each) => [
      segmentName(each), String(each.channel), String(each.lane),
      ...[each.plannedJoin, each.joined, each.plannedReady, each.ready, each.deadline].map(formatTime),
      stressed(formatTime(slackOf(each)), isLate(each)),
      formatCount(each.packets), formatCount(each.lost)]));
}

function viewingLegend() {
  return [key(box(1, 19, 3, 8, "outline hue0"), "planned"),
          key(box(1, 19, 1, 12, "solid hue0"), "actual, coloured by portion"),
          key(line(0, 7, 20, 7, "thin"), "slack"),
          key(pointer(10, 11, ""), "deadline"),
          key(box(1, 19, 1, 12, "solid bad"), "late")];
}

// Returns the function that chooses a viewing. `chosen` hears of each choice.
function showViewing(section, report, chosen) {
  const detailed = report.viewings.filter((each) => each.detail)
    .sort((a, b) => shareOfPromise(b) - shareOfPromise(a));
  if (!detailed.length) {
    section.append(note("None of these reports lists its segments."));
    return () => {};
  }
  let viewing, downloads;
  let isLogarithmic = timelineEnd(downloadsOf(detailed[0])) > 40 * (detailed[0].promised || Infinity);
  const chart = figure("viewing", "Planned and actual downloads, buffer and slack of one viewing",
                       (width) => drawTimeline(viewing, downloads, isLogarithmic, width));
  const summary = note("");
  const listing = html("div");
  const list = () => listing.replaceChildren(details.open ? downloadTable(downloads) : "");
  const details = html("details", { toggle: list }, html("summary", {}, "Every download"), listing);
  const picker = html(
    "select", { "aria-label": "Viewing", change: () => choose(detailed[picker.selectedIndex]) },
    detailed.map((each) => html("option", {},
      `Viewing ${each.number} · ${shorten(each.client.name, 30)} · ` +
      `${formatTime(each.measured)} against ${formatTime(each.promised)} · ${each.outcome}`)));

  function choose(next) {
    viewing = next;
    downloads = downloadsOf(viewing);
    picker.selectedIndex = detailed.indexOf(viewing);
    summary.textContent = describeViewing(viewing, downloads);
    chart.redraw();
    list();
    chosen(viewing);
  }

  section.append(
    html("div", { class: "bar" }, picker, note(
      `Worst first, by share of the promise.${detailed.length < report.viewings.length
        ? ` This page has the downloads of ${formatCount(detailed.length)} viewings.` : ""}`)),
    summary,
    html("div", { class: "bar" }, viewingLegend(),
         checkbox("logarithmic time", isLogarithmic, (on) => { isLogarithmic = on; chart.redraw(); })),
    chart, details);
  choose(detailed[0]);
  return choose;
}
