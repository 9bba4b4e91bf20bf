// Puts the open choice to the viewer: its prompt, a button for each option, and the time left.

import { announce, find, make, now, setText } from "./dom.js";

/** A choice appears this long before an option closes. */
const NOTICE_S = 10;

/** It spares the film's opening, and a scene that has had its choice, but gives at least this. */
const LEAST_NOTICE_S = 4;
const OPENING_S = 2.5;

/** An answer stays on screen this long. */
const LINGER_S = 0.8;

export class Choices {
  /** @param {import("./player.js").Player} player */
  constructor(player) {
    this.player = player;
    this.section = find("choice");
    /** @type {ChoiceInfo | null} on screen */
    this.shown = null;
    /** @type {HTMLButtonElement[]} */
    this.buttons = [];
    this.span = NOTICE_S; // that the timer runs through
    this.answered = { number: 0, at: -Infinity, closesAt: -Infinity };
    /** @type {Element | null} */
    this.earlierFocus = null;
  }

  get isOpen() {
    return this.shown !== null && this.shown.number > this.answered.number;
  }

  /** Before the start it is negative, and an option may close even then. */
  get position() {
    const { phase, position, wait } = this.player;
    return phase === "waiting" ? position - (wait || 0) : position;
  }

  update() {
    const { state, phase } = this.player;
    const choice = state && phase !== "failed" ? state.choice : null;
    const isFresh = choice !== null && choice.number > this.answered.number;
    if (this.shown && this.isOpen && !(choice && choice.number === this.shown.number))
      this.answered = { number: this.shown.number, at: -Infinity, closesAt: -Infinity };
    if (choice && isFresh && !choice.waits && this.position >= choice.closes_at)
      this.answer(choice, choice.options.findIndex((option) => option.default));
    if (now() - this.answered.at < LINGER_S && this.shown) return;

    if (choice && choice.number > this.answered.number && this.isDue(choice)) this.show(choice);
    else this.hide();
  }

  /** @param {ChoiceInfo} choice */
  isDue(choice) {
    if (this.isOpen && !this.player.isReplaying) return true;
    const closings = choice.options.filter((each) => each.open).map((each) => each.closes_at);
    const left = Math.min(choice.closes_at, ...closings) - this.position;
    const isEarly = this.position < Math.max(this.answered.closesAt, OPENING_S);
    return left <= (isEarly ? LEAST_NOTICE_S : NOTICE_S) &&
      (this.player.phase !== "waiting" || left <= (this.player.wait || 0) + 1);
  }

  /** @param {ChoiceInfo} choice */
  show(choice) {
    if (!this.shown || this.shown.number !== choice.number) this.build(choice);
    this.shown = choice;
    choice.options.forEach((option, i) => {
      this.buttons[i].disabled = !option.open;
      this.buttons[i].classList.toggle("default", option.default && !choice.waits);
    });
    const left = Math.max(choice.closes_at - this.position, 0);
    const fallback = choice.options.find((option) => option.default);
    find("timer").style.scale = `${choice.waits ? 0 : Math.min(left / this.span, 1)} 1`;
    setText(find("time-left"), choice.waits || !fallback
      ? "Take your time"
      : `${Math.ceil(left)} s, then “${fallback.label}”`);
  }

  /** @param {ChoiceInfo} choice */
  build(choice) {
    const prompt = choice.prompt || "What happens next?";
    this.span = Math.max(choice.closes_at - this.position, 0.1);
    this.buttons = choice.options.map((option, i) => {
      const button = make("button", make("bdi", option.label));
      if (i < 9) {
        const key = make("kbd", String(i + 1));
        key.setAttribute("aria-hidden", "true");
        button.prepend(key);
        button.setAttribute("aria-keyshortcuts", String(i + 1));
      }
      button.addEventListener("click", () => this.pick(i));
      return button;
    });
    if (this.section.hidden) this.earlierFocus = document.activeElement;
    setText(find("prompt"), prompt);
    find("options").replaceChildren(...this.buttons);
    this.section.hidden = false;
    this.section.focus({ preventScroll: true });
    const options = choice.options.map((option, i) => `${i + 1}: ${option.label}.`).join(" ");
    announce(`${prompt} ${options}${choice.waits ? "" : ` ${Math.ceil(this.span)} seconds.`}`);
  }

  hide() {
    if (!this.shown) return;
    const hadFocus = this.section.contains(document.activeElement);
    this.shown = null;
    this.section.hidden = true;
    if (hadFocus && this.earlierFocus instanceof HTMLElement) this.earlierFocus.focus();
  }

  /** @param {number} index */
  pick(index) {
    const option = this.shown && this.shown.options[index];
    if (this.shown && this.isOpen && option && option.open) this.answer(this.shown, index, true);
  }

  /**
   * @param {ChoiceInfo} choice
   * @param {number} index
   */
  async answer(choice, index, isViewers = false) {
    this.answered = { number: choice.number, at: now(), closesAt: choice.closes_at };
    const request = this.player.choose(choice.number, index);
    if (this.shown && this.shown.number === choice.number) {
      if (this.section.contains(document.activeElement)) this.section.focus();
      this.buttons.forEach((button, i) => {
        button.disabled = true;
        button.classList.toggle("chosen", i === index);
      });
    }
    if (await request) {
      announce(`Chosen: ${choice.options[index].label}`);
    } else if (isViewers) {
      this.player.tell("That option had just closed.");
      this.answered = { number: choice.number - 1, at: -Infinity, closesAt: -Infinity };
      this.hide();
    }
  }

  /** @param {number} step */
  moveFocus(step) {
    const open = this.buttons.filter((button) => !button.disabled);
    const index = open.findIndex((button) => button === document.activeElement);
    const next = index < 0 && step < 0 ? 0 : index < 0 ? 1 : index + step;
    if (open.length > 0) open[(next + open.length) % open.length].focus();
  }
}
