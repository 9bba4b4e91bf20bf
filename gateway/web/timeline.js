// The seek bar: the path so far, with its joins, and how much of it the gateway holds.

import { clockTime, find, findAs, make, percent, setText } from "./dom.js";

/** Past this many, the marks would hide the bar. */
const MOST_JOINS = 40;

export class Timeline {
  /** @param {import("./player.js").Player} player */
  constructor(player) {
    this.player = player;
    this.slider = findAs("seek", HTMLInputElement);
    this.isDragged = false;
    this.drawnPortions = 0;
    this.slider.addEventListener("input", () => { this.isDragged = true; });
    this.slider.addEventListener("blur", () => { this.isDragged = false; });
    this.slider.addEventListener("change", () => {
      this.isDragged = false;
      player.seek(this.slider.valueAsNumber);
    });
  }

  update() {
    const { duration, portions, state, viewing, screen } = this.player;
    const position = this.isDragged ? this.slider.valueAsNumber : this.player.position;
    const forks = Boolean(viewing && viewing.duration === null && state && state.choice);
    const isOpenEnded = Boolean(viewing && viewing.duration === null && screen && !screen.hasEnded);
    find("timeline").classList.toggle("forks", forks);
    find("played").style.width = percent(position / duration);
    const stored = state ? Math.max(state.position, 0) + state.buffered : 0;
    find("stored").style.width = percent(stored / duration);

    const text = `${clockTime(position)} / ${clockTime(duration)}${isOpenEnded ? "+" : ""}`;
    if (text !== find("clock").textContent && !this.isDragged) {
      this.slider.max = String(duration);
      this.slider.valueAsNumber = position;
      this.slider.setAttribute("aria-valuetext", text.replace("/", "of"));
    }
    setText(find("clock"), text);
    const portion = portions.find((each) => position < each.end);
    setText(find("portion"), portion && portions.length > 1 ? portion.name : "");

    if (this.drawnPortions === portions.length) return;
    this.drawnPortions = portions.length;
    find("joins").replaceChildren(...portions.slice(1).slice(-MOST_JOINS).map(({ start }) => {
      const mark = make("i");
      mark.style.left = percent(start / duration);
      return mark;
    }));
  }
}
