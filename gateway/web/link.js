// One connection to the gateway, which carries a viewing from one position on.
//
//     opening --> open --> lost
//        '-------------------^

import { chosenOption } from "./story.js";

/** The gateway speaks five times a second, but may wait 5 s for a title before it begins. */
const SILENCE_S = 4;
const OPENING_S = 8;

const REPORT_INTERVAL_S = 0.5;
const QUOTE_INTERVAL_S = 0.2;
const QUOTE_LIFE_S = 2;

/**
 * @typedef {{cause: string, detail: string}} Fault words.js has the causes
 *
 * @typedef {{replaces: string[], keeps: string[]}} Earlier the ids of viewings that one follows
 *
 * @typedef {object} Network
 * @property {(query: URLSearchParams, earlier: Earlier,
 *             onRecord: (message: Message, media: Uint8Array) => void,
 *             onEnd: (fault: Fault) => void) => () => void} open returns how to hang up
 * @property {(id: string, name: string, values: Record<string, number>,
 *             onStatus: (status: number) => void) => () => void} command
 *   returns how to give up. The status is 0 if no answer came.
 */

export class Link {
  /**
   * @param {{network: Network, now: () => number}} ports
   * @param {{query: URLSearchParams, earlier: Earlier, from: number}} request
   * @param {import("./reel.js").Run} run takes its media
   * @param {(message: Message) => void} onMessage is also told of the loss, as an error
   */
  constructor({ network, now }, { query, earlier, from }, run, onMessage) {
    this.network = network;
    this.now = now;
    this.run = run;
    this.onMessage = onMessage;
    /** @type {"opening" | "open" | "lost"} */
    this.status = "opening";
    /** @type {Fault | null} why it was lost, or why no media comes */
    this.fault = null;
    /** @type {ViewingMessage | null} */
    this.viewing = null;
    /** @type {StateMessage | null} */
    this.state = null;
    this.from = from;
    this.furthest = from; // where the gateway's clock is taken to be
    this.step = -1; // the last that it has named
    /** @type {Map<string, {sentAt: number, abort: () => void}>} commands that await an answer */
    this.pending = new Map();
    this.reported = { at: -Infinity, paused: 0 };
    this.quoted = { position: NaN, wait: NaN, at: -Infinity };
    this.openedAt = this.heardAt = this.stateAt = now();
    this.hangUp = network.open(query, earlier, (message, media) => this.take(message, media),
                               (fault) => this.lose(fault));
  }

  /**
   * @param {Message} message
   * @param {Uint8Array} bytes
   */
  take(message, bytes) {
    if (this.status === "lost") return;
    this.heardAt = this.now();
    const offset = this.viewing ? this.viewing.first_picture : 0;
    switch (message.type) {
    case "viewing":
      this.status = "open";
      this.viewing = message;
      this.from = this.furthest = message.target;
      break;
    case "state":
      this.state = message;
      this.stateAt = this.heardAt;
      break;
    case "quote": this.quoted = { ...message, at: this.heardAt }; break;
    case "portion": this.step = message.index; break;
    case "init": this.run.headers.set(message.pid, { mediaType: message.media_type, bytes }); break;
    case "media":
      this.fault = null;
      this.run.add(message.pid, { start: message.start - offset, end: message.end - offset,
                                  isKey: message.key, bytes });
      break;
    case "cue": this.run.cues.push(message); break;
    case "end": this.run.isFinal = true; break;
    case "notice": this.fault = { cause: message.cause, detail: message.text }; break;
    case "error": this.lose({ cause: message.cause, detail: message.text }); return;
    }
    this.onMessage(message);
  }

  close() {
    this.status = "lost";
    this.hangUp();
    this.pending.forEach(({ abort }) => abort());
  }

  /** @param {Fault} fault */
  lose(fault) {
    if (this.status === "lost") return;
    this.fault = fault;
    this.close();
    this.onMessage({ type: "error", cause: fault.cause, text: fault.detail });
  }

  /** Until the promised start, or NaN if none is known. */
  get wait() {
    const { state, viewing } = this;
    if (this.status !== "open" || !state || state.wait === null || !viewing || viewing.instant)
      return NaN;
    return Math.max(state.wait - (this.now() - this.stateAt), 0);
  }

  /** The page has been asleep, so it cannot tell how long the gateway has been silent. */
  restartTimeouts() {
    this.heardAt = this.now();
    this.pending.forEach((command) => { command.sentAt = this.heardAt; });
  }

  checkTimeouts() {
    const now = this.now(), silence = now - this.heardAt;
    if (silence > (this.status === "open" ? SILENCE_S : OPENING_S))
      this.lose({ cause: "unreachable", detail: `no word for ${Math.round(silence)} s` });
    // Records come but commands do not go: the browser has no connection to spare for them.
    else if (silence < 1 && [...this.pending.values()].some((it) => now - it.sentAt > SILENCE_S))
      this.lose({ cause: "crowded", detail: "a command was not answered" });
  }

  /**
   * Does nothing while the last one of that name awaits its answer. One that fails is not sent
   * again from here: whatever called for it still does.
   * @param {string} name
   * @param {Record<string, number>} values
   */
  send(name, values) {
    if (this.status !== "open" || !this.viewing || this.pending.has(name)) return false;
    const abort = this.network.command(this.viewing.id, name, values, (status) => {
      this.pending.delete(name);
      if (status === 404) this.lose({ cause: "unreachable", detail: "the viewing has ended" });
    });
    this.pending.set(name, { sentAt: this.now(), abort });
    return true;
  }

  /**
   * The wait that a seek would cost. It is NaN while that is being asked.
   * @param {number} position
   */
  quote(position) {
    const isNear = Math.abs(this.quoted.position - position) < 1;
    if (this.now() - this.quoted.at > (isNear ? QUOTE_LIFE_S : QUOTE_INTERVAL_S))
      this.send("quote", { position });
    return isNear ? this.quoted.wait : NaN;
  }

  /**
   * Keeps the gateway's clock with the screen. It stands while the viewer catches up with it.
   * @param {number | null} position null while there is no picture
   * @param {boolean} isRolling
   */
  report(position, isRolling) {
    if (position !== null) this.furthest = Math.max(this.furthest, position);
    // A receiver that is paused before it has begun hands over nothing.
    const paused = Number(position !== null && this.run.sizeBytes > 0 &&
                          (!isRolling || position < this.furthest - REPORT_INTERVAL_S));
    const isDue = this.now() - this.reported.at >= REPORT_INTERVAL_S;
    if ((isDue || paused !== this.reported.paused) &&
        this.send("report", { position: position === null ? 0 : this.furthest, paused }))
      this.reported = { at: this.now(), paused };
  }

  /**
   * Tells the gateway whatever the story has settled and it has not.
   * @param {import("./story.js").Story} story
   */
  settle({ steps, open }) {
    const choice = this.state && this.state.choice, step = steps[this.step];
    if (!choice || !step) return;
    const { made } = step;
    if (made) {
      const { portion } = chosenOption(made);
      const option = choice.options.findIndex((each) => each.portion === portion && each.open);
      if (option >= 0) this.send("choose", { choice: choice.number, option });
      else this.lose({ cause: "unreachable", detail: "the option had closed at the gateway" });
    } else if (open && open.step === this.step) {
      const option = choice.options.findIndex((each, i) => each.open && !open.options[i].isOpen);
      if (option >= 0) this.send("rule-out", { choice: choice.number, option });
    }
  }
}
