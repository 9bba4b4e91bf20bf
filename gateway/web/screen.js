// Shows the reel in a <video>, through Media Source or, on an iPhone, ManagedMediaSource.

import { now } from "./dom.js";
import { HOLE_S, SLACK_S } from "./reel.js";
import { BARE_MP3, pastHole, rangeStart, TrackBuffer } from "./track-buffer.js";

/** The video element's time at position 0: BC_FIRST_PICTURE_S. */
const OFFSET_S = 1.5;

/** A decoder that runs dry may stop this far short of what it was given. */
const STALL_S = 0.5;

/** A decoder that fails twice in this time is given up. */
const RETRY_S = 60;

export class Screen {
  /**
   * @param {HTMLVideoElement} video
   * @param {object} listener
   * @param {() => void} listener.onChange the screen should be updated
   * @param {(isPaused: boolean) => void} listener.onPause by a headset, or by the browser
   * @param {(fault: import("./link.js").Fault) => void} listener.onFailure
   */
  constructor(video, listener) {
    this.video = video;
    this.listener = listener;
    this.Source = window.MediaSource || window.ManagedMediaSource;
    /** @type {MediaSource | null} */
    this.source = null;
    /** @type {TrackBuffer[]} one for each of the reel's PIDs */
    this.buffers = [];
    /** @type {import("./reel.js").Reel | null} */
    this.reel = null;
    this.target = NaN; // a position that the element has yet to be sent to
    this.landed = { position: NaN, time: NaN }; // the last one that it was sent to
    this.failedAt = -Infinity;
    this.isRolling = false;
    this.wasMutedToStart = false;

    video.addEventListener("error", () => this.fail(video.error ? video.error.message : ""));
    video.addEventListener("pause", () => {
      if (this.isRolling && video.paused && !video.ended) listener.onPause(true);
    });
    video.addEventListener("play", () => {
      if (this.isRolling || video.paused) return;
      listener.onPause(false);
      if (!this.isRolling) video.pause();
    });
    video.addEventListener("ended", listener.onChange);
  }

  get position() {
    if (!isNaN(this.target)) return this.target;
    const { currentTime } = this.video;
    return Math.abs(currentTime - this.landed.time) < 0.002 ? this.landed.position
      : Math.max(currentTime - OFFSET_S, 0);
  }

  get hasEnded() {
    if (!this.reel || !isNaN(this.target)) return false;
    const { end, isFinal } = this.reel.reach(this.position);
    // Firefox does not end a film that it had already played out when told that no more comes.
    return isFinal && (this.video.ended || (this.isStarved && this.position > end - 0.05));
  }

  get isStarved() {
    const { video, reel, position } = this;
    // Chromium lets the sound run on without the picture, and stays ready.
    return this.isRolling && !video.ended && (video.readyState < video.HAVE_FUTURE_DATA ||
      (reel !== null && isNaN(reel.reach(position).end)));
  }

  /** @param {string} mediaType */
  typeFor(mediaType) {
    const isBare = mediaType.includes("\"mp3\"") && !this.Source.isTypeSupported(mediaType);
    return isBare ? BARE_MP3 : mediaType;
  }

  /** @param {string} mediaType */
  canPlay(mediaType) {
    return mediaType !== "" && this.Source.isTypeSupported(this.typeFor(mediaType));
  }

  /** @param {number} position */
  goTo(position) {
    if (position !== this.position || this.buffers.length === 0) this.target = position;
  }

  /** @param {number} position */
  cut(position) {
    const { reel } = this;
    if (reel) this.buffers.forEach((buffer) => buffer.cut(reel, position));
    if (position <= this.position) this.target = Math.max(position - 1, 0);
  }

  /** The next update starts afresh, at the same position. */
  detach() {
    this.target = this.position;
    this.source = null;
    this.buffers = [];
  }

  /**
   * A phone may take its decoder back, so once is no failure.
   * @param {string} detail
   */
  fail(detail) {
    if (!this.source) return;
    console.warn(`decoder: ${detail}`);
    this.detach();
    if (now() - this.failedAt < RETRY_S) this.listener.onFailure({ cause: "decoder", detail });
    this.failedAt = now();
  }

  /**
   * @param {import("./reel.js").Reel} reel
   * @param {boolean} shouldRoll
   */
  update(reel, shouldRoll) {
    this.reel = reel;
    // Firefox skips whatever is added to a source that has once ended.
    if (this.source && this.source.readyState === "ended" && !reel.reach(this.position).isFinal)
      this.detach();
    try {
      if (!this.source && this.Source && (shouldRoll || !this.video.error)) this.attach();
      if (this.source && this.source.readyState !== "closed") this.feed(this.source, reel);
    } catch (error) {
      this.fail(String(error));
    }
    const rolls = shouldRoll && isNaN(this.target) && !this.video.ended;
    if (rolls === this.isRolling) return;
    this.isRolling = rolls;
    if (rolls) this.play();
    else this.video.pause();
  }

  attach() {
    this.source = new this.Source();
    this.source.addEventListener("sourceopen", this.listener.onChange);
    URL.revokeObjectURL(this.video.src);
    this.video.src = URL.createObjectURL(this.source);
  }

  /**
   * @param {MediaSource} source
   * @param {import("./reel.js").Reel} reel
   */
  feed(source, reel) {
    const { position, video } = this;
    if (this.buffers.length === 0) this.makeBuffers(source, reel);
    if (this.buffers.length === 0 || this.buffers.length !== reel.pids.length) return;
    const rests = this.buffers.map((buffer, i) => buffer.feed(reel, reel.pids[i], position));
    if (rests.includes(false)) return;
    const isWhole = reel.reach(position).isFinal &&
      this.buffers.every(({ last, pid }) => last && !reel.after(pid, last));
    if (isWhole && source.readyState === "open") source.endOfStream();

    const time = position + OFFSET_S, start = rangeStart(video.buffered, time, HOLE_S);
    if (!isNaN(this.target) && (!isNaN(start) || isWhole ||
                                !isNaN(rangeStart(video.buffered, time - 2 * SLACK_S, 0)))) {
      // A time that is rounded down would show the picture before.
      video.currentTime = (start > time ? start : time) + 0.001;
      this.landed = { position, time: video.currentTime };
      this.target = NaN;
    } else if (this.isStarved && !video.seeking) {
      const next = pastHole(video.buffered, time, STALL_S * video.playbackRate);
      if (next > time) video.currentTime = next + 0.001;
    }
  }

  /**
   * Every buffer must be made before any is fed.
   * @param {MediaSource} source
   * @param {import("./reel.js").Reel} reel
   */
  makeBuffers(source, reel) {
    const firsts = reel.pids.flatMap((pid) => reel.keyAt(pid, this.position) || []);
    if (isNaN(this.target) || firsts.length < reel.pids.length) return;
    this.buffers = firsts.map(({ header }) => {
      const type = this.typeFor(header.mediaType), buffer = source.addSourceBuffer(type);
      buffer.addEventListener("updateend", this.listener.onChange);
      return new TrackBuffer(buffer, type, OFFSET_S, (each) => this.typeFor(each));
    });
  }

  /** Until the viewer has touched the page, a browser may allow only silent video, or none. */
  play() {
    this.video.play().catch((error) => {
      if (error.name !== "NotAllowedError" || !this.isRolling) return;
      if (this.video.muted) {
        this.listener.onPause(true);
        return;
      }
      this.video.muted = this.wasMutedToStart = true;
      this.play();
    });
  }
}
