// The way that the viewer has gone: its portions, the choices that were made, and the one that is
// open. With a position, this is all that another connection needs to carry on.

/** A choice appears this long before an option closes, but spares the film's opening if it can. */
const NOTICE_S = 10;
const LEAST_NOTICE_S = 4;
const OPENING_S = 2.5;

/** A seek stops this long before an option closes. */
const LANDING_S = 5;

/** An option closes on screen this much before it does at the gateway, for the answer to arrive. */
const ANSWER_S = 0.25;

/** A browser needs the next portion this long before it shows it. */
const DECODER_LEAD_S = 0.4;

const MOST_RECENT_CHOICES = 50;

/**
 * @typedef {object} Option
 * @property {string} label
 * @property {number | null} portion its number; null to end here
 * @property {boolean} isOpen
 * @property {number} closesAt
 *
 * @typedef {object} Choice
 * @property {number} step the index of the step that it follows
 * @property {string | null} prompt
 * @property {Option[]} options
 * @property {number} fallback the option that silence takes: the default, or the earlier answer
 * @property {number} closesAt
 * @property {boolean} waits
 * @property {boolean} isEarly an option closes before the branch needs it to, as when deferred
 * @property {boolean} isMade
 *
 * @typedef {object} Step
 * @property {number} portion its number
 * @property {number} start
 * @property {number} end
 * @property {number} dueAt when a choice at its branch closes
 * @property {Choice | null} made the answer to the choice at its end
 *
 * @typedef {{plan: string, capacity: number, chooses: boolean}} Version of the title, as watched
 * @typedef {{edition: Version | null, steps: Step[], isFinal: boolean, revisited: number[]}}
 *   SavedStory as browsers store it, so its keys cannot change
 */

/** @param {Choice} choice */
export function firstClosing(choice) {
  return Math.min(choice.closesAt,
                  ...choice.options.filter((each) => each.isOpen).map((each) => each.closesAt));
}

/** @param {Choice} choice one that has been made */
export function chosenOption(choice) {
  return choice.options[choice.fallback];
}

export class Story {
  /** @param {SavedStory} saved */
  constructor(saved = { edition: null, steps: [], isFinal: false, revisited: [] }) {
    this.version = saved.edition;
    this.steps = saved.steps;
    this.isFinal = saved.isFinal;
    /** @type {Choice | null} it follows the last step */
    this.open = null;
    /** @type {Set<Choice>} those that were made, and that the viewer has gone back before */
    this.revisited = new Set(this.choices.filter(({ step }) => saved.revisited.includes(step)));
    this.ahead = { seconds: 0, forks: true }; // what follows the last step with no choice
  }

  /** @returns {SavedStory} */
  save() {
    const { version, steps, isFinal } = this;
    const revisited = [...this.revisited].map(({ step }) => step);
    return version && version.chooses ? { edition: version, steps, isFinal, revisited }
      : { edition: version, steps: [], isFinal: false, revisited: [] };
  }

  /** @returns {Step | undefined} */
  get last() {
    return this.steps[this.steps.length - 1];
  }

  get end() {
    return this.last ? this.last.end : 0;
  }

  /** As far as it is known. */
  get duration() {
    return this.end + this.ahead.seconds;
  }

  get isOpenEnded() {
    return !this.isFinal && this.ahead.forks;
  }

  get choices() {
    return this.steps.flatMap((step) => step.made ? [step.made] : []);
  }

  /** As many as a list of them shows. */
  get recentChoices() {
    return this.choices.slice(-MOST_RECENT_CHOICES);
  }

  /** @param {number} position */
  stepAt(position) {
    return this.steps.find((step) => position < step.end) || this.last;
  }

  /**
   * The label of the latest answer that led to a step, if any did.
   * @param {Step} step
   */
  answerBefore(step) {
    const choice = this.choices.filter((each) => this.steps[each.step].end <= step.start).pop();
    return choice ? chosenOption(choice).label : "";
  }

  /** A saved viewing (bc_receiver_save) of these steps, and of an answer that is yet to be sent. */
  line() {
    const { version, last } = this;
    if (!version || !version.chooses || !last) return null;
    const answer = last.made ? chosenOption(last.made).portion : undefined;
    const path = this.steps.map((step) => step.portion);
    if (typeof answer === "number") path.push(answer);
    const isFinal = Number(this.isFinal || answer === null);
    return `branchcast-viewing 1 ${version.plan} ${version.capacity} 1 ${isFinal} 0 ` +
      path.join(" ");
  }

  /**
   * Each connection names the steps from the first.
   * @param {PortionMessage} message
   */
  takePortion({ index, number, duration, choose_by: chooseBy }) {
    if (index < this.steps.length) return;
    const start = this.end, end = start + duration;
    const dueAt = end - Math.max(chooseBy + ANSWER_S, DECODER_LEAD_S);
    this.steps.push({ portion: number, start, end, dueAt, made: null });
    this.open = null;
  }

  /**
   * @param {StateMessage} state
   * @param {number} step the last that its connection has named
   */
  takeState({ choice, final, ahead, forks }, step) {
    const { last, open } = this;
    if (!last || step !== this.steps.length - 1) return;
    this.isFinal = final;
    this.ahead = { seconds: ahead, forks };
    if (final || last.made) this.open = null;
    if (!choice || last.made) return;
    const lead = choice.waits ? 0 : ANSWER_S;
    const options = choice.options.map((option, i) => ({
      label: option.label,
      portion: option.portion,
      isOpen: option.open && (!open || open.options[i].isOpen || option.default),
      closesAt: option.closes_at - lead,
    }));
    const fallback = choice.options.findIndex((option) => option.default);
    const closesAt = Math.min(choice.closes_at, options[fallback].closesAt);
    this.open = { step, prompt: choice.prompt, options, fallback, closesAt, waits: choice.waits,
                  isEarly: false, isMade: false };
    this.open.isEarly = firstClosing(this.open) < last.dueAt - 0.01;
  }

  /**
   * In its own scene, unless an option closes before that has well begun.
   * @param {Choice} choice
   */
  opensAt(choice) {
    const { start } = this.steps[choice.step], closing = firstClosing(choice);
    if (closing < start + 0.5 && !choice.isMade) return closing - LEAST_NOTICE_S;
    return Math.max(start, closing - NOTICE_S, Math.min(OPENING_S, closing - LEAST_NOTICE_S));
  }

  /**
   * Where to go so as to be asked a choice.
   * @param {Choice} choice
   */
  landingAt(choice) {
    return Math.max(this.opensAt(choice), firstClosing(choice) - LANDING_S, 0);
  }

  /** The furthest that a seek may go: it stops at a choice that is not made. */
  get limit() {
    const { open, last, ahead } = this;
    if (open) return this.landingAt(open);
    if (!last) return Infinity;
    if (!this.isOpenEnded) return Math.max(this.duration - 0.2, 0);
    return last.made || ahead.seconds > 0 ? Infinity : Math.max(last.start, last.dueAt - LANDING_S);
  }

  /**
   * The choice to put to the viewer at a position.
   * @param {number} position
   */
  dueAt(position) {
    const again = [...this.revisited].find((choice) =>
      position >= this.opensAt(choice) && (choice.waits || position < choice.closesAt));
    return again || (this.open && position >= this.opensAt(this.open) ? this.open : null);
  }

  /**
   * Has the choices that lie ahead of a position put again.
   * @param {number} position
   * @param {Set<Choice>} [among] only these
   */
  revisitFrom(position, among) {
    this.revisited = new Set(this.choices.filter((choice) =>
      choice.closesAt > position && (!among || among.has(choice))));
  }

  /**
   * Returns whether that gives up steps that had been settled.
   * @param {Choice} choice
   * @param {number} index
   */
  answer(choice, index) {
    this.revisited.delete(choice);
    if (choice.isMade && index === choice.fallback) return false;
    const step = this.steps[choice.step];
    const closesAt = Math.max(step.dueAt, (step.start + step.end) / 2);
    step.made = { ...choice, fallback: index, closesAt, isEarly: false, isMade: true,
                  options: choice.options.map((each) => ({ ...each, isOpen: true, closesAt })) };
    this.steps.length = choice.step + 1;
    this.revisited = new Set([...this.revisited].filter((each) => each.step < choice.step));
    this.open = null;
    this.isFinal = false;
    this.ahead = { seconds: 0, forks: true };
    return choice.isMade;
  }
}
