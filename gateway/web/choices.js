// Shows the machine's question: its prompt, a button for each option, and the time left.

import { announce, find, make, makeButton, now, setText, showPanel } from "./dom.js";

/** How long an answer stays on screen. */
const LINGER_S = 0.8;
const LEAST_LINGER_S = 0.3; // if another question follows

/** The text shrinks by these steps until every option is in view. */
const SCALES = [1, 0.9, 0.8, 0.72];

export class Choices {
  /** @param {import("./machine.js").Machine} machine */
  constructor(machine) {
    this.machine = machine;
    this.section = find("choice");
    /** @type {import("./question.js").Question | null} */
    this.shown = null;
    /** @type {HTMLButtonElement[]} */
    this.buttons = [];
    this.answered = machine.answered;
    this.answeredAt = -Infinity;
    /** @type {Element | null} */
    this.earlierFocus = null;
    this.fitted = ""; // the sizes that the text was fitted to
  }

  get isOpen() {
    return this.shown !== null && this.shown === this.machine.question;
  }

  update() {
    const { question, answered, phase } = this.machine;
    if (answered && answered !== this.answered) this.showAnswer(answered);
    const linger = question ? LEAST_LINGER_S : phase === "playing" ? LINGER_S : 0;
    if (this.shown && now() - this.answeredAt < linger) return;
    if (question) this.show(question);
    else this.hide();
  }

  /** @param {{step: number, index: number, label: string}} answered */
  showAnswer(answered) {
    this.answered = answered;
    announce(`Chosen: ${answered.label}`);
    if (!this.shown || this.shown.choice.step !== answered.step) return;
    this.answeredAt = now();
    if (this.section.contains(document.activeElement)) this.section.focus();
    this.buttons.forEach((button, i) => {
      button.disabled = true;
      button.classList.toggle("chosen", i === answered.index);
    });
  }

  /** @param {import("./question.js").Question} question */
  show(question) {
    const { options, fallback, waits, isMade } = question.choice;
    const left = question.left(this.machine.position);
    if (question !== this.shown) this.build(question, left);
    options.forEach((option, i) => {
      this.buttons[i].disabled = !option.isOpen;
      this.buttons[i].classList.toggle("default", i === fallback && (isMade || !waits));
    });
    find("timer").style.scale = `${Math.min(left / question.span || 0, 1)} 1`;
    setText(find("time-text"), waits ? "Take your time"
      : `${Math.ceil(left)} s, then${isMade ? " as before:" : ""} “${options[fallback].label}”`);
    this.fit();
  }

  /**
   * @param {import("./question.js").Question} question
   * @param {number} left
   */
  build(question, left) {
    const { options, waits } = question.choice;
    const prompt = question.choice.prompt || "What happens next?";
    this.shown = question;
    this.fitted = "";
    this.buttons = options.map((option, i) => {
      const button = makeButton(option.label, "", () => this.pick(i));
      if (i < 9) {
        const key = make("kbd", String(i + 1));
        key.setAttribute("aria-hidden", "true");
        button.prepend(key);
        button.setAttribute("aria-keyshortcuts", String(i + 1));
      }
      return button;
    });
    if (this.section.hidden) this.earlierFocus = document.activeElement;
    setText(find("prompt"), prompt);
    find("options").replaceChildren(...this.buttons);
    this.section.dataset.count = options.length > 4 ? "many" : String(options.length);
    this.section.classList.toggle("waits", waits);
    this.section.hidden = false;
    showPanel("menu", false);
    this.section.focus({ preventScroll: true });
    const list = options.map((option, i) => `${i + 1}: ${option.label}.`).join(" ");
    announce(`${prompt} ${list}${waits ? "" : ` ${Math.ceil(left)} seconds.`}`);
  }

  fit() {
    const list = find("options");
    const sizes = () => `${innerWidth} ${innerHeight} ${list.clientHeight}`;
    if (sizes() === this.fitted) return;
    find("more").hidden = SCALES.some((scale) => {
      this.section.style.setProperty("--fit", String(scale));
      return list.scrollHeight <= list.clientHeight + 1;
    });
    this.fitted = sizes();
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
    if (this.isOpen) this.machine.pick(index);
  }

  /** @param {number} step */
  moveFocus(step) {
    const open = this.buttons.filter((button) => !button.disabled);
    const index = open.findIndex((button) => button === document.activeElement);
    const next = index < 0 && step < 0 ? 0 : index < 0 ? 1 : index + step;
    if (open.length > 0) open[(next + open.length) % open.length].focus();
  }
}
