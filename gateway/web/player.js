// One viewing: what the gateway has said, and when the video plays. It draws nothing.
// A position counts seconds along the path.

import { command, receive } from "./connection.js";
import { now } from "./dom.js";
import { HISTORY_S, Screen } from "./screen.js";

/** The promise covers each byte by the time it plays, but a decoder works a little ahead. */
const CUSHION_S = 0.3;

const REPORT_INTERVAL_S = 0.5;

/** @typedef {"waiting" | "playing" | "ended" | "failed"} Phase */

export class Player {
  /**
   * @param {HTMLVideoElement} video
   * @param {() => void} onNews called for each message, also while the page is hidden
   */
  constructor(video, onNews) {
    this.video = video;
    this.onNews = onNews;
    /** @type {Screen | null} */
    this.screen = null;
    /** @type {ViewingMessage | null} */
    this.viewing = null;
    /** @type {StateMessage | null} */
    this.state = null;
    /** @type {{name: string, start: number, end: number}[]} as far as the path is settled */
    this.portions = [];
    /** @type {CueMessage[]} */
    this.cues = [];
    this.failure = "";
    this.notice = { text: "", since: -Infinity };
    this.isPaused = false;
    this.wasMutedToStart = false;

    // Moments, by now().
    this.openedAt = NaN;
    this.stateAt = NaN;
    this.reportedAt = -Infinity;
    this.bufferedAt = NaN; // when media came, at first or after a seek

    this.firstPictureAfter = NaN;
    this.target = 0; // the position, until media comes
    this.pendingSeeks = 0;
    this.isRolling = false; // the cushion has passed
    this.furthest = 0;

    video.addEventListener("loadeddata", () => {
      if (isNaN(this.firstPictureAfter)) this.firstPictureAfter = now() - this.openedAt;
    });
    // A headset or the system's media keys act on the element itself.
    video.addEventListener("pause", () => {
      if (this.isRolling && video.paused && !video.ended) this.pause(true);
    });
    video.addEventListener("play", () => {
      if (this.isRolling && !video.paused) this.pause(false);
    });
  }

  /** @param {string} query */
  async open(query) {
    try {
      const screen = new Screen(this.video, (text) => this.fail(text), (text) => this.tell(text));
      this.screen = screen;
      await receive(query, (message, media) => {
        this.take(message, media, screen);
        if (this.failure) throw new Error(this.failure);
        this.onNews();
      });
      if (this.phase !== "ended") this.fail("the connection to the gateway was lost");
    } catch (error) {
      this.fail(error instanceof Error ? error.message : String(error));
    }
  }

  /**
   * @param {Message} message
   * @param {Uint8Array} media
   * @param {Screen} screen
   */
  take(message, media, screen) {
    switch (message.type) {
    case "viewing":
      this.viewing = message;
      this.openedAt = now();
      this.target = message.start;
      break;
    case "state":
      this.state = message;
      this.stateAt = now();
      break;
    case "portion": {
      const start = this.portions.length ? this.portions[this.portions.length - 1].end : 0;
      this.portions.push({ name: message.name, start, end: start + message.duration });
      break;
    }
    case "cue":
      this.cues = this.cues.filter((cue) => cue.end > this.furthest - HISTORY_S).concat(message);
      break;
    case "seek":
      this.pendingSeeks--;
      this.cues = [];
      screen.empty();
      break;
    case "streams": screen.setStreams(message); break;
    case "init": case "media": screen.add(message, media); break;
    case "end": screen.end(); break;
    case "notice": this.tell(message.text); break;
    case "error": this.fail(message.text); break;
    }
  }

  /** @param {string} text */
  fail(text) {
    this.failure = this.failure || text;
    this.video.pause();
    this.onNews();
  }

  /** @param {string} text */
  tell(text) {
    this.notice = { text, since: now() };
  }

  /** @returns {Phase} */
  get phase() {
    if (this.failure) return "failed";
    if (isNaN(this.bufferedAt)) return "waiting";
    return this.video.ended ? "ended" : "playing";
  }

  /** The video element's time at position 0. */
  get origin() {
    return this.viewing ? this.viewing.first_picture : 0;
  }

  get position() {
    return isNaN(this.bufferedAt) ? this.target : Math.max(this.video.currentTime - this.origin, 0);
  }

  /** As far as it is known. */
  get duration() {
    const settled = this.portions.length ? this.portions[this.portions.length - 1].end : 0;
    return Math.max(settled, this.viewing && this.viewing.duration || 0);
  }

  /** Until the promised start, or NaN if none is known. */
  get wait() {
    if (!this.state || this.state.wait === null || this.pendingSeeks > 0) return NaN;
    return Math.max(this.state.wait - (now() - this.stateAt), 0);
  }

  /** After a step back within the browser's buffer, the receiver waits until it has caught up. */
  get isReplaying() {
    return this.position < this.furthest - REPORT_INTERVAL_S;
  }

  /** Call often. */
  update() {
    if (!this.screen || !this.viewing || this.failure) return;
    if (isNaN(this.bufferedAt) && this.pendingSeeks === 0 && !isNaN(this.screen.start)) {
      this.video.currentTime = this.screen.start;
      this.bufferedAt = now();
      this.furthest = 0;
      setTimeout(() => this.update(), 1000 * CUSHION_S + 1);
    }
    if (!this.isRolling && now() - this.bufferedAt >= CUSHION_S) {
      this.isRolling = true;
      this.pause(this.isPaused);
    }
    if (this.phase === "playing") this.furthest = Math.max(this.furthest, this.position);
    if (this.phase !== "ended" && now() - this.reportedAt >= REPORT_INTERVAL_S) this.report();
  }

  /** Choices close by what is on screen. Reports also show that the viewer is still there. */
  report() {
    if (!this.viewing) return;
    this.reportedAt = now();
    const position = this.phase === "waiting" ? 0 : this.furthest;
    const isHeld = this.isPaused || (this.phase === "playing" && this.isReplaying);
    // The receiver hands over nothing while it is paused, so it runs until there is a picture.
    const paused = Number(isHeld && this.phase !== "waiting");
    command(this.viewing.id, "report", { position, paused }).catch(() => {});
  }

  /** @param {boolean} isPaused */
  pause(isPaused) {
    if (this.failure) return;
    const hasChanged = isPaused !== this.isPaused;
    this.isPaused = isPaused;
    if (isPaused) this.video.pause();
    else if (this.isRolling && this.video.paused && !this.video.ended) this.play();
    if (hasChanged) this.report();
  }

  /** Until the viewer has touched the page, a browser may allow only silent video, or none. */
  play() {
    this.video.play().catch((error) => {
      if (error.name !== "NotAllowedError") return;
      if (this.video.muted) {
        this.pause(true);
        return;
      }
      this.video.muted = this.wasMutedToStart = true;
      this.play();
    });
  }

  /** @param {number} position */
  async seek(position) {
    if (!this.viewing || !this.screen || this.failure) return;
    position = Math.max(Math.min(position, this.duration - 0.1), 0);
    const time = Math.max(position + this.origin, position < 0.1 ? this.screen.start : 0);
    if (this.phase !== "waiting" && position <= this.furthest &&
        position > this.furthest - HISTORY_S && this.screen.holds(time)) {
      this.video.currentTime = time;
      this.pause(this.isPaused);
      this.report();
      return;
    }
    const before = { bufferedAt: this.bufferedAt, target: this.target };
    this.target = position;
    this.bufferedAt = NaN;
    this.isRolling = false;
    this.pendingSeeks++;
    this.video.pause();
    this.report();
    try {
      await command(this.viewing.id, "seek", { position });
    } catch (error) {
      this.pendingSeeks--;
      Object.assign(this, before);
      this.tell(`Cannot go there: ${error instanceof Error ? error.message : error}`);
    }
  }

  /**
   * Returns whether the answer was in time.
   * @param {number} choice
   * @param {number} option
   */
  async choose(choice, option) {
    if (!this.viewing) return false;
    return command(this.viewing.id, "choose", { choice, option }).then(() => true, () => false);
  }
}
