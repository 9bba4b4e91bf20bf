// The player's state. It touches no page, network or clock but through its ports, so that
// tests/gateway/machine.test.mjs can run it in virtual time. A position is seconds along the path.

import { Question } from "./question.js";
import { Reel, SLACK_S } from "./reel.js";
import { Story } from "./story.js";
import { Tracks } from "./tracks.js";
import { Tuner } from "./tuner.js";
import { isLasting } from "./words.js";

/**
 * @typedef {"unseen" | "offering" | "picking" | "waiting" | "playing" | "paused" | "holding" |
 *           "ended" | "failed"} Phase
 * @typedef {"offer" | "start" | "pick" | "picture" | "play" | "pause" | "hold" | "release" |
 *           "seek" | "end" | "fail"} Input
 */

/** @type {Record<Phase, Partial<Record<Input, Phase>>>} Any other input leaves the phase alone. */
export const TRANSITIONS = {
  // The page has not been shown yet.
  unseen: { offer: "offering", start: "waiting", fail: "failed" },
  // "Continue" or "Start again".
  offering: { start: "waiting" },
  // Among ways that cannot be chosen while watching.
  picking: { start: "waiting" },
  // For the picture at `target`.
  waiting: { picture: "paused", pick: "picking", seek: "waiting", start: "waiting",
             fail: "failed" },
  paused: { play: "playing", seek: "waiting", start: "waiting", fail: "failed" },
  playing: { pause: "paused", hold: "holding", end: "ended", seek: "waiting", start: "waiting",
             fail: "failed" },
  // The picture stands for a choice: it waits, or has not been seen for long enough.
  holding: { pause: "paused", release: "playing", seek: "waiting", start: "waiting",
             fail: "failed" },
  ended: { seek: "waiting", start: "waiting" },
  failed: { start: "waiting" },
};

/** The promise covers each byte by the time it plays, but a decoder works a little ahead. */
const CUSHION_S = 0.3;

/** A page that has not run for this long was asleep. */
const ASLEEP_S = 1.5;

/** A page that stands hidden this long gives its connection back to the browser. */
const RELEASE_S = 3;

/**
 * @typedef {object} Screen shows the reel
 * @property {number} position
 * @property {boolean} hasEnded
 * @property {boolean} isStarved it should be rolling, and has nothing to show
 * @property {(position: number) => void} goTo
 * @property {(position: number) => void} cut forgets what follows
 * @property {(mediaType: string) => boolean} canPlay
 * @property {(reel: Reel, shouldRoll: boolean) => void} update
 *
 * @typedef {object} Ports
 * @property {import("./link.js").Network} network
 * @property {Screen} screen
 * @property {() => number} now in seconds
 * @property {() => boolean} isVisible
 *
 * @typedef {object} Place all that is needed to go on
 * @property {string} address the query that names what is being watched
 * @property {import("./story.js").SavedStory} story
 * @property {{sound: number, subtitles: number}} tracks
 * @property {number} position
 * @property {boolean} isPaused
 * @property {boolean} hasEnded
 * @property {string[]} viewings their ids at the gateway
 */

export class Machine {
  /**
   * @param {Ports} ports
   * @param {string} address the query that names what to watch
   * @param {{place: Place, isOffer: boolean} | null} earlier to go on from, perhaps only if asked
   */
  constructor(ports, address, earlier) {
    this.ports = ports;
    this.address = new URLSearchParams(address);
    this.earlier = earlier;
    /** @type {Phase} */
    this.phase = "unseen";
    this.story = new Story();
    this.reel = new Reel();
    this.tracks = new Tracks(earlier ? earlier.place.tracks : undefined);
    this.tuner = new Tuner(ports, this.reel, (message, link) => this.take(message, link));
    /** @type {ViewingMessage | null} the latest */
    this.viewing = null;
    /** @type {Question | null} */
    this.question = null;
    /** @type {import("./link.js").Fault | null} why it has failed */
    this.failure = null;
    /** @type {import("./link.js").Fault | null} the latest thing to mention in passing */
    this.notice = null;
    /** @type {{step: number, index: number, label: string} | null} the latest */
    this.answered = null;
    this.wantsPause = false;
    this.offersWays = true;
    this.hasBegun = false; // the screen has had a picture

    this.target = 0; // the position, while there is no picture
    this.floor = 0; // a choice that comes to light does not push the target back past this
    this.leftFrom = NaN; // where the viewer was before the seek that is being waited for
    /** @type {Set<import("./story.js").Choice>} those that were then to be put again */
    this.leftRevisited = new Set();
    this.returnedAt = NaN; // the position at which the viewer last came back to the page

    // Moments, by now().
    this.rollsAt = NaN; // when the cushion is over
    this.tickedAt = this.movedAt = this.attendedAt = ports.now();
  }

  /**
   * Returns whether the phase takes that input.
   * @param {Input} input
   */
  transition(input) {
    const next = TRANSITIONS[this.phase][input];
    if (next) this.phase = next;
    return Boolean(next);
  }

  get hasPicture() {
    return ["playing", "paused", "holding", "ended"].includes(this.phase);
  }

  get position() {
    return this.hasPicture ? this.ports.screen.position : this.target;
  }

  /** How long the viewer has been kept from the film, by anything but a choice. */
  get delay() {
    return this.ports.now() - this.movedAt;
  }

  /** Until the promised start of media that the screen lacks; otherwise NaN. */
  get wait() {
    return this.tuner.link && this.delay > 0 ? this.tuner.link.wait : NaN;
  }

  /** @returns {Place | null} */
  get place() {
    if (!this.story.version || this.phase === "picking") return null;
    const address = new URLSearchParams(this.address);
    address.delete("seek");
    const position = Math.min(this.position, this.story.isFinal ? this.story.limit : Infinity);
    return { address: `${address}`, story: this.story.save(), tracks: this.tracks.save(),
             position, isPaused: this.wantsPause, hasEnded: this.phase === "ended",
             viewings: this.tuner.ids };
  }

  /**
   * A seek stops at a choice that is not made.
   * @param {number} wanted
   */
  landingFor(wanted) {
    return Math.max(Math.min(wanted, Math.max(this.story.limit, this.position)), 0);
  }

  /**
   * The wait that a seek would cost, or NaN until the gateway has said.
   * @param {number} position
   */
  waitFor(position) {
    if (this.hasMediaAt(position)) return 0;
    return this.tuner.link ? this.tuner.link.quote(position) : NaN;
  }

  // ---- What the viewer does ----

  /** Goes on from the earlier visit, or after a failure. */
  resume() {
    if (this.phase !== "failed" && this.earlier) {
      const { place, isOffer } = this.earlier;
      this.address = new URLSearchParams(place.address);
      this.story = new Story(place.story);
      this.target = this.floor = this.returnedAt = place.position;
      this.wantsPause = place.isPaused && !isOffer;
      this.tuner.replaced = isOffer ? [] : place.viewings;
      this.offersWays = false;
    }
    this.begin();
  }

  /** @param {string | null} [client] the way to take; null to choose while watching */
  startAgain(client) {
    if (client !== undefined) this.address = new URLSearchParams(client ? { client } : {});
    if (this.hasBegun || this.earlier) this.address.delete("seek");
    this.offersWays = client === undefined;
    this.tuner.drop();
    this.reel.cut(-Infinity);
    this.ports.screen.cut(-Infinity);
    this.story = new Story();
    this.target = this.floor = 0;
    this.leftFrom = this.returnedAt = NaN;
    this.wantsPause = false;
    this.begin();
  }

  begin() {
    this.earlier = this.failure = this.question = this.tuner.lastFault = null;
    this.rollsAt = NaN;
    this.movedAt = this.ports.now();
    this.transition("start");
  }

  /** @param {boolean} wantsPause */
  pause(wantsPause) {
    this.wantsPause = wantsPause;
  }

  /**
   * Going back before a choice that was made puts it again.
   * @param {number} wanted
   */
  seek(wanted) {
    const { position, story, hasPicture } = this;
    if (!story.last || !TRANSITIONS[this.phase].seek) return;
    const target = this.landingFor(wanted);
    if (target < wanted && story.isOpenEnded) this.notice = { cause: "choice", detail: "" };
    if (Math.abs(target - position) < 0.01 && this.phase !== "ended") return;
    if (hasPicture) [this.leftFrom, this.leftRevisited] = [position, story.revisited];
    story.revisitFrom(target, target < position ? undefined : story.revisited);
    this.floor = Math.min(position, target);
    this.target = target;
    this.transition("seek");
    this.tuner.noteSeek(target);
    this.movedAt = this.ports.now();
    this.rollsAt = this.hasMediaAt(target) ? this.movedAt : NaN;
  }

  /** Gives up waiting for a seek. */
  goBack() {
    const { leftFrom } = this;
    if (this.phase !== "waiting" || isNaN(leftFrom)) return;
    this.seek(leftFrom);
    this.target = this.floor = leftFrom;
    this.story.revisitFrom(leftFrom, this.leftRevisited);
  }

  /** @param {number} index of an option of the question that is on screen */
  pick(index) {
    const option = this.question && this.question.choice.options[index];
    if (this.question && option && option.isOpen) this.answer(this.question.choice, index);
  }

  /**
   * Goes back to a choice that was made, to be asked again or else to take the option at `index`.
   * @param {import("./story.js").Choice} choice
   * @param {number} [index]
   */
  chooseAgain(choice, index) {
    if (!this.story.choices.includes(choice) || !TRANSITIONS[this.phase].seek) return;
    const { start, end } = this.story.steps[choice.step];
    this.wantsPause = false;
    this.seek(index === undefined ? this.story.landingAt(choice) : Math.max(start, end - 2));
    this.story.revisitFrom(this.position);
    this.returnedAt = this.position;
    if (index !== undefined) this.answer(choice, index);
  }

  /**
   * @param {import("./story.js").Choice} choice
   * @param {number} index
   */
  answer(choice, index) {
    this.question = null;
    this.answered = { step: choice.step, index, label: choice.options[index].label };
    if (this.story.answer(choice, index)) {
      this.tuner.drop();
      this.reel.cut(this.story.end);
      this.ports.screen.cut(this.story.end);
      if (this.leftFrom > this.story.end) this.leftFrom = NaN;
    } else if (this.tuner.link) {
      this.tuner.link.settle(this.story);
    }
  }

  /** @param {import("./link.js").Fault} fault */
  fail(fault) {
    const { position } = this;
    if (!this.transition("fail")) return;
    this.target = this.floor = position;
    this.failure = fault;
    this.question = null;
    this.tuner.drop();
  }

  // ---- What the gateway says ----

  /**
   * @param {Message} message
   * @param {import("./link.js").Link} link
   */
  take(message, link) {
    switch (message.type) {
    case "viewing": this.takeViewing(message); break;
    case "portion": this.story.takePortion(message); break;
    case "state":
      this.story.takeState(message, link.step);
      link.settle(this.story);
      break;
    case "streams": this.tracks.list(message); break;
    case "init":
      if (this.ports.screen.canPlay(message.media_type) || !this.tracks.pictures.concat(
        this.tracks.sounds).includes(message.pid)) break;
      if (this.tracks.leaveOut(message.pid, this.hasBegun))
        this.notice = { cause: "sound", detail: message.codec };
      else
        this.fail({ cause: "codec", detail: message.codec });
      break;
    case "error":
      // The same address was accepted before, so a refusal now means that the title has changed.
      if (message.cause === "refused" && this.story.version)
        this.fail({ cause: "changed", detail: message.text });
      else if (isLasting(message.cause)) this.fail({ cause: message.cause, detail: message.text });
      else if (message.cause === "crowded") this.notice = link.fault;
      break;
    }
  }

  /** @param {ViewingMessage} viewing */
  takeViewing(viewing) {
    const { plan, capacity, chooses } = viewing;
    this.viewing = viewing;
    if (this.story.version) {
      if (this.story.version.plan !== plan) this.fail({ cause: "changed", detail: "" });
      return;
    }
    this.story.version = { plan, capacity, chooses };
    this.target = viewing.target;
    const isNamed = ["client", "path", "seek"].some((name) => this.address.has(name));
    if (this.offersWays && !isNamed && viewing.ways.length > 1 &&
        viewing.ways.some((way) => !way.reachable) && this.transition("pick"))
      this.tuner.drop();
  }

  // ---- Time ----

  /** Call often, and after anything above. */
  tick() {
    const { screen, now, isVisible } = this.ports;
    const elapsed = now() - this.tickedAt, wasAsleep = elapsed > ASLEEP_S;
    this.tickedAt += elapsed;
    this.reel.pids = this.tracks.pids;
    if (this.phase === "unseen" && isVisible()) {
      if (this.earlier && this.earlier.isOffer) this.transition("offer");
      else this.resume();
    }
    if (TRANSITIONS[this.phase].seek) {
      if (this.phase === "waiting") this.awaitPicture();
      if (wasAsleep || !isVisible()) this.noteAbsence();
      this.ask(this.wantsPause || wasAsleep ? 0 : elapsed);
      this.transition(this.wantsPause ? "pause" : "play");
      const isHeld = this.question && this.question.holdsPicture(this.position);
      this.transition(isHeld ? "hold" : "release");
      if (screen.hasEnded && this.transition("end")) this.question = null;
      this.tune(wasAsleep);
    }
    screen.update(this.reel, this.phase === "playing");
    const awaitsAnswer = this.question && this.position > this.story.end - 2 * CUSHION_S;
    if (awaitsAnswer || (this.phase !== "waiting" && !screen.isStarved)) this.movedAt = Infinity;
    else this.movedAt = Math.min(this.movedAt, this.tickedAt);
  }

  /**
   * Whether there is enough in hand to show a position.
   * @param {number} position
   */
  hasMediaAt(position) {
    const { end, isFinal } = this.reel.reach(position);
    return isFinal || end >= Math.min(position + CUSHION_S, this.story.end - SLACK_S) &&
      end > position - 0.1;
  }

  awaitPicture() {
    const { story, ports } = this;
    this.target = Math.min(this.target, Math.max(story.limit, this.floor));
    if (!story.last || !this.hasMediaAt(this.target)) return;
    if (isNaN(this.rollsAt)) this.rollsAt = ports.now() + CUSHION_S;
    ports.screen.goTo(this.target);
    this.hasBegun = true;
    if (ports.now() >= this.rollsAt) this.transition("picture");
  }

  noteAbsence() {
    this.returnedAt = this.position;
    if (this.question) this.question.interrupt();
  }

  /** @param {number} elapsed */
  ask(elapsed) {
    const { position, story } = this;
    const choice = story.dueAt(position);
    // Before there is a picture, only a choice that cannot wait for one is put.
    if (!choice || (this.phase === "waiting" && !choice.isEarly && position < choice.closesAt)) {
      this.question = null;
      return;
    }
    if (this.question && this.question.choice.step === choice.step) {
      this.question.follow(choice);
    } else {
      this.question = new Question(choice);
      if (Math.abs(position - this.returnedAt) < 0.5) this.question.interrupt();
    }
    if (this.ports.isVisible() && this.question.run(position, elapsed))
      this.answer(choice, choice.fallback);
  }

  /** @param {boolean} wasAsleep */
  tune(wasAsleep) {
    const { tuner, position, phase } = this;
    if (this.ports.isVisible() || phase === "playing" || phase === "waiting")
      this.attendedAt = this.tickedAt;
    if (wasAsleep && tuner.link) tuner.link.restartTimeouts();
    if (phase === "ended" || this.tickedAt - this.attendedAt > RELEASE_S) tuner.drop();
    else tuner.update(position, this.story, this.address);
    if (tuner.link) tuner.link.report(this.hasPicture ? position : null, phase === "playing");
    if (phase === "waiting" || (!tuner.link && phase !== "ended")) tuner.keepAlive();
    this.reel.trim(position);
  }
}
