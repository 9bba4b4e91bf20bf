// Feeds fragmented MP4 to a <video> through Media Source. Times here are the video element's.

import { concatenate } from "./connection.js";

/** Every sound track is kept this far back, so that a change of track takes effect at once. */
export const HISTORY_S = 60;

/** @typedef {{message: InitMessage | MediaMessage, bytes: Uint8Array}} Fragment */

/** @param {string} codec */
function howToPack(codec) {
  return `This browser cannot play ${codec}. To make the title play in every browser, ` +
    "pack it again with: branchcast-pack TITLE --convert browser";
}

/** A SourceBuffer, which does one thing at a time, with a queue before it. */
class Feed {
  /**
   * @param {MediaSource} source
   * @param {string} mediaType
   * @param {() => void} onIdle
   */
  constructor(source, mediaType, onIdle) {
    this.buffer = source.addSourceBuffer(mediaType);
    this.buffer.addEventListener("updateend", onIdle);
    this.mediaType = mediaType;
    /** @type {Fragment[]} */
    this.queue = [];
    this.mustEmpty = false;
  }

  empty() {
    this.queue = [];
    this.mustEmpty = true;
  }

  get isIdle() {
    return !this.buffer.updating && !this.mustEmpty && this.queue.length === 0;
  }

  advance() {
    if (this.buffer.updating) return;
    if (this.mustEmpty && this.buffer.buffered.length > 0) {
      this.buffer.remove(0, Infinity);
      return;
    }
    this.mustEmpty = false;
    if (this.queue.length === 0) return;
    const { message } = this.queue[0];
    if (message.type === "init" && message.media_type !== this.mediaType) {
      this.mediaType = message.media_type;
      this.buffer.changeType(this.mediaType);
    }
    const nextInit = this.queue.findIndex((each, i) => i > 0 && each.message.type === "init");
    const batch = this.queue.splice(0, nextInit < 0 ? Infinity : nextInit);
    this.buffer.appendBuffer(concatenate(batch.map((fragment) => fragment.bytes)));
  }
}

export class Screen {
  /**
   * @param {HTMLVideoElement} video
   * @param {(text: string) => void} onFailure
   * @param {(text: string) => void} onNotice
   */
  constructor(video, onFailure, onNotice) {
    const Source = window.MediaSource || window.ManagedMediaSource;
    if (!Source)
      throw new Error("this browser has no Media Source; open index.m3u8 at this address instead");
    this.Source = Source;
    this.video = video;
    this.onFailure = onFailure;
    this.onNotice = onNotice;
    /** @type {number[]} the picture's PID, if there is one, and the chosen sound's */
    this.pids = [];
    /** @type {number[]} */
    this.soundPids = [];
    /** @type {Map<number, Fragment[]>} sound that may be chosen, and all until feeding starts */
    this.kept = new Map();
    /** @type {Feed[]} one for each of `pids` */
    this.feeds = [];
    this.codec = "this stream";
    this.hasEnded = false;

    this.source = new Source();
    this.source.addEventListener("sourceopen", () => this.advance());
    video.addEventListener("error", () => onFailure(howToPack(this.codec)));
    video.src = URL.createObjectURL(this.source);
  }

  /** @param {StreamsMessage} streams */
  setStreams(streams) {
    if (this.pids.length > 0) return;
    this.soundPids = streams.audio;
    this.pids = [...streams.video.slice(0, 1), ...streams.audio.slice(0, 1)];
  }

  /**
   * @param {InitMessage | MediaMessage} message
   * @param {Uint8Array} bytes
   */
  add(message, bytes) {
    if (message.type === "init" && !this.accept(message)) return;
    const isSound = this.soundPids.includes(message.pid);
    const feed = this.feeds[this.pids.indexOf(message.pid)];
    if (feed) feed.queue.push({ message, bytes });
    if (isSound || (!feed && this.pids.includes(message.pid))) this.keep({ message, bytes });
    this.advance();
  }

  /**
   * Sound that the browser lacks is left out, if nothing is playing it yet.
   * @param {InitMessage} init
   */
  accept(init) {
    const isSound = this.soundPids.includes(init.pid);
    if (!isSound && !this.pids.includes(init.pid)) return false;
    if (!isSound) this.codec = init.codec;
    if (init.media_type && this.Source.isTypeSupported(init.media_type)) return true;
    const isChosen = this.pids.includes(init.pid);
    if (!isSound || (isChosen && (this.feeds.length > 0 || this.pids.length === 1))) {
      this.onFailure(howToPack(init.codec));
      return false;
    }
    this.soundPids = this.soundPids.filter((pid) => pid !== init.pid);
    if (isChosen) this.pids = [this.pids[0], ...this.soundPids.slice(0, 1)];
    this.onNotice(howToPack(`${init.codec} sound`));
    this.advance();
    return false;
  }

  /** @param {Fragment} fragment */
  keep(fragment) {
    const kept = this.kept.get(fragment.message.pid) || [];
    this.kept.set(fragment.message.pid, kept);
    kept.push(fragment);
    // The list starts with the initialization segment of the oldest fragment.
    while (kept.length > 1) {
      const { message } = kept[1];
      if (message.type === "init") kept.shift();
      else if (message.end < this.video.currentTime - HISTORY_S) kept.splice(1, 1);
      else break;
    }
  }

  /** Every buffer must be made before any is fed. */
  makeFeeds() {
    const lists = this.pids.map((pid) => this.kept.get(pid) || []);
    const types = lists.map(([first]) =>
      first && first.message.type === "init" ? first.message.media_type : "");
    if (this.source.readyState !== "open" || types.includes("")) return;
    this.feeds = types.map((type) => new Feed(this.source, type, () => this.advance()));
    this.feeds.forEach((feed, i) => feed.queue.push(...lists[i]));
    for (const pid of this.pids) if (!this.soundPids.includes(pid)) this.kept.delete(pid);
  }

  advance() {
    if (this.video.error) return;
    try {
      if (this.feeds.length === 0) this.makeFeeds();
      this.feeds.forEach((feed) => feed.advance());
      if (this.hasEnded && this.isIdle && this.source.readyState === "open")
        this.source.endOfStream();
    } catch (error) {
      this.onFailure(`The browser refused the stream: ${error}`);
    }
  }

  get isIdle() {
    return this.feeds.length > 0 && this.feeds.every((feed) => feed.isIdle);
  }

  /** The time of the first picture that is buffered, or NaN. */
  get start() {
    const isStale = this.feeds.length === 0 || this.feeds.some((feed) => feed.mustEmpty);
    const { buffered } = this.video;
    return isStale || buffered.length === 0 ? NaN : buffered.start(0);
  }

  /** @param {number} time */
  holds(time) {
    const { buffered } = this.video;
    const last = buffered.length - 1;
    return last >= 0 && time >= buffered.start(last) && time < buffered.end(last);
  }

  get soundPid() {
    return this.pids.find((pid) => this.soundPids.includes(pid));
  }

  /** @param {number} pid */
  chooseSound(pid) {
    const index = this.pids.length - 1;
    if (this.soundPid === undefined || !this.soundPids.includes(pid)) return;
    this.pids[index] = pid;
    if (this.feeds.length === 0) return;
    this.feeds[index].empty();
    this.feeds[index].queue.push(...this.kept.get(pid) || []);
    this.advance();
  }

  end() {
    this.hasEnded = true;
    this.advance();
  }

  /** For a stream that starts afresh. */
  empty() {
    this.hasEnded = false;
    this.kept.clear();
    this.feeds.forEach((feed) => feed.empty());
    this.advance();
  }
}
