// What the page asks while nothing plays: whether to go on, which way to take, what to do at the
// end, and after a failure.

import { announce, clockTime, find, make, makeButton, setText, showPanel } from "./dom.js";
import { chosenOption } from "./story.js";
import { explain } from "./words.js";

/**
 * A button for each of the title's listed paths.
 * @param {import("./machine.js").Machine} machine
 */
export function wayButtons(machine) {
  const ways = machine.viewing ? machine.viewing.ways : [];
  return ways.map(({ client, labels, duration }) => {
    const button = makeButton(labels.join(" → "), "plain", () => machine.startAgain(client));
    button.append(make("small", clockTime(duration)));
    return button;
  });
}

/**
 * A choice that was made, with a button for each way that was not taken.
 * @param {import("./machine.js").Machine} machine
 * @param {import("./story.js").Choice} choice
 */
function choiceItem(machine, choice) {
  const options = choice.options.map(({ label }, i) => i === choice.fallback
    ? make("strong", make("bdi", label))
    : makeButton(label, "plain", () => machine.chooseAgain(choice, i)));
  const time = clockTime(machine.story.steps[choice.step].end);
  return make("li", make("h3", make("small", time), make("bdi", choice.prompt || "")),
              make("div", ...options));
}

export class Sheet {
  /** @param {import("./machine.js").Machine} machine */
  constructor(machine) {
    this.machine = machine;
    this.phase = "";
    this.failure = machine.failure;
  }

  update() {
    const { phase, failure } = this.machine;
    if (phase === this.phase && failure === this.failure) return;
    Object.assign(this, { phase, failure });
    const content = this.content();
    find("sheet").hidden = !content;
    if (!content) return;
    const { heading, text = "", way = [], ways = [], actions } = content;
    setText(find("sheet-heading"), heading);
    setText(find("sheet-text"), text);
    find("way").replaceChildren(...way);
    find("ways").replaceChildren(...ways);
    find("actions").replaceChildren(...actions.map(([label, action], i) =>
      makeButton(label, i === 0 ? "primary" : "plain", action)));
    showPanel("menu", false);
    showPanel("figures", false);
    announce(`${heading} ${text}`);
    const first = find("actions").firstElementChild || ways[0];
    if (first instanceof HTMLElement) first.focus();
  }

  /**
   * @returns {{heading: string, text?: string, way?: Node[], ways?: HTMLElement[],
   *            actions: [string, () => void][]} | null}
   */
  content() {
    const { machine } = this, { phase, earlier, failure, viewing, story } = machine;
    const ways = viewing ? viewing.ways : [];
    const resume = () => machine.resume(), startAgain = () => machine.startAgain();
    if (phase === "offering" && earlier) {
      const { position, story: { steps } } = earlier.place;
      const last = steps.flatMap(({ made }) => made ? [chosenOption(made)] : []).pop();
      const chose = last ? `, and chose “${last.label}”` : "";
      return { heading: "Welcome back", text: `You were at ${clockTime(position)}${chose}.`,
               actions: [["Continue", resume], ["Start again", startAgain]] };
    }
    if (phase === "picking")
      return { heading: "Which way?", ways: wayButtons(machine),
               actions: ways.filter((way) => way.reachable).length > 1
                 ? [["Choose as I watch", () => machine.startAgain(null)]] : [] };
    if (phase === "ended") {
      const way = story.recentChoices.map((choice) => choiceItem(machine, choice));
      const others = ways.length > 1 && ways.some((each) => !each.reachable)
        ? wayButtons(machine) : [];
      return { heading: "The end", way, ways: others, actions: [["Watch again", startAgain]],
               text: way.length > 0 ? "The way you went. Pick another to see where it leads."
                 : others.length > 0 ? "The ways through this title:" : "" };
    }
    if (!failure) return null;
    const canGoOn = !["changed", "too-long"].includes(failure.cause);
    return { heading: "This cannot play", text: explain(failure),
             actions: [canGoOn ? ["Try again", resume] : ["Start again", startAgain]] };
  }
}
