// The seek bar: the path so far, with its joins and choices, and how much of it is in hand.

import { clockTime, find, findAs, make, makeButton, percent, setText } from "./dom.js";
import { chosenOption } from "./story.js";

/** Past this many, the joins would hide the bar. */
const MOST_JOINS = 40;

/** The width of a choice's mark. Where two would touch, only the later is drawn. */
const MARK_PX = 32;

export class Timeline {
  /** @param {import("./machine.js").Machine} machine */
  constructor(machine) {
    this.machine = machine;
    this.slider = findAs("seek", HTMLInputElement);
    this.isDragged = false;
    this.pointedAt = NaN; // a share of the bar
    /** @type {unknown[]} what the marks were last drawn from */
    this.sources = [];
    this.slider.addEventListener("input", () => { this.isDragged = true; });
    this.slider.addEventListener("blur", () => { this.isDragged = false; });
    this.slider.addEventListener("change", () => {
      this.isDragged = false;
      machine.seek(this.slider.valueAsNumber);
    });
    this.slider.addEventListener("pointermove", ({ clientX }) => {
      const { left, width } = find("track").getBoundingClientRect();
      this.pointedAt = Math.min(Math.max((clientX - left) / width, 0), 1);
    });
    this.slider.addEventListener("pointerleave", () => { this.pointedAt = NaN; });
  }

  update() {
    const { story, tuner, reel, answered } = this.machine, { duration, isOpenEnded } = story;
    const position = this.isDragged ? this.slider.valueAsNumber : this.machine.position;
    const state = tuner.link && tuner.link.state;
    find("timeline").classList.toggle("forks", isOpenEnded && duration > 0);
    find("played").style.width = percent(position / duration);
    const stored = state && state.wait === null ? state.position + state.buffered : 0;
    find("stored").style.width =
      percent(Math.max(stored, reel.reach(this.machine.position).end || 0) / duration);

    const text = `${clockTime(position)} / ${clockTime(duration)}${isOpenEnded ? "+" : ""}`;
    if (!this.isDragged && (text !== find("clock").textContent ||
                            Math.abs(this.slider.valueAsNumber - position) > 0.2)) {
      this.slider.max = String(duration);
      this.slider.valueAsNumber = position;
      this.slider.setAttribute("aria-valuetext", text.replace("/", "of"));
    }
    setText(find("clock"), duration > 0 ? text : "");
    const step = story.stepAt(position);
    setText(find("portion"), step ? story.answerBefore(step) : "");
    this.showTip(this.isDragged ? position : this.pointedAt * duration);

    const sources = [story.last, duration, answered, innerWidth, find("choice").hidden];
    if (sources.some((each, i) => each !== this.sources[i])) this.drawMarks();
    this.sources = sources;
  }

  /**
   * Says where a seek would land, and what it would cost.
   * @param {number} wanted
   */
  showTip(wanted) {
    const { duration } = this.machine.story, tip = find("tip");
    tip.hidden = !(duration > 0 && wanted >= 0);
    if (tip.hidden) return;
    const target = this.machine.landingFor(wanted), wait = this.machine.waitFor(target);
    setText(tip, clockTime(target) + (target < wanted - 0.5 ? ", at the choice" : "") +
      (wait >= 1 ? `, after a wait of ${clockTime(Math.ceil(wait))}` : ""));
    tip.style.left = percent(wanted / duration);
    tip.style.translate = `-${percent(wanted / duration)}`;
  }

  drawMarks() {
    const { story } = this.machine, { duration } = story;
    find("joins").replaceChildren(...story.steps.slice(1).slice(-MOST_JOINS).map(({ start }) => {
      const join = make("i");
      join.style.left = percent(start / duration);
      return join;
    }));
    const marks = [], width = find("track").clientWidth;
    let free = Infinity;
    for (const choice of story.choices.reverse()) {
      const share = story.steps[choice.step].end / duration;
      if (share * width > free) continue;
      free = share * width - MARK_PX;
      const mark = makeButton("", "", () => this.machine.chooseAgain(choice));
      mark.title = `Choose again: ${chosenOption(choice).label}`;
      mark.setAttribute("aria-label", mark.title);
      mark.style.left = percent(share);
      marks.unshift(mark);
    }
    find("marks").replaceChildren(...marks);
  }
}
