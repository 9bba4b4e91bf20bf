// Reads the data that page.py embeds, and fills in the sections.

function readReport() {
  const report = JSON.parse(document.getElementById("data").textContent);
  for (const client of report.clients) client.viewings = [];
  report.viewings = report.viewings.map(([number, index, outcome, ideal, promised, measured, detail]) => {
    const viewing = { number, client: report.clients[index], outcome, ideal, promised, measured, detail };
    viewing.client.viewings.push(viewing);
    return viewing;
  });
  return report;
}

function followPointer(event) {
  const tip = document.getElementById("tip");
  tip.textContent = event.target.dataset?.tip ?? "";
  tip.hidden = !tip.textContent;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - 360))}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 8)}px`;
}

function main() {
  const report = readReport();
  const section = (id) => document.getElementById(id);
  const choose = showViewing(section("viewing"), report, showBreakdown(section("breakdown"), report));
  showDelays(section("delays"), report, (viewing) => {
    choose(viewing);
    section("viewing").scrollIntoView({ behavior: "smooth" });
  });
  showTraffic(section("traffic"), report);
  drawFigures();
  addEventListener("resize", drawFigures);
  addEventListener("pointermove", followPointer);
}

main();
