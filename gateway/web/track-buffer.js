// One track's SourceBuffer, as a window on the reel round the position. Whatever it loses, to a
// seek, a change of track or the browser's own eviction, it takes from the reel again.

import { concatenate } from "./connection.js";
import { now } from "./dom.js";
import { HOLE_S, SLACK_S } from "./reel.js";

const AHEAD_S = 20;
const BEHIND_S = 20;
const BATCH_BYTES = 4e6;

/** Some browsers take MP3 only as bare frames, which have no times. */
export const BARE_MP3 = "audio/mpeg";

/**
 * The contents of a fragment's mdat box.
 * @param {Uint8Array} bytes
 */
function bareFrames(bytes) {
  const MDAT = 0x6d646174, view = new DataView(bytes.buffer, bytes.byteOffset);
  let at = 0;
  while (view.getUint32(at + 4) !== MDAT) at += view.getUint32(at);
  return bytes.subarray(at + 8, at + view.getUint32(at));
}

/**
 * The start of the range that holds a time or, failing that, begins within `slack` after it.
 * @param {TimeRanges} ranges
 * @param {number} time
 * @param {number} slack
 */
export function rangeStart(ranges, time, slack) {
  for (let i = 0; i < ranges.length; i++)
    if (ranges.start(i) <= time + slack && time < ranges.end(i)) return ranges.start(i);
  return NaN;
}

/**
 * Where the ranges go on after a short hole that begins within `ahead` of a time; otherwise NaN.
 * @param {TimeRanges} ranges
 * @param {number} time
 * @param {number} ahead
 */
export function pastHole(ranges, time, ahead) {
  for (let i = 0; i < ranges.length; i++) {
    const start = ranges.start(i), from = i > 0 ? Math.max(ranges.end(i - 1), time) : time;
    if (start > time) return from <= time + ahead && start <= from + HOLE_S ? start : NaN;
  }
  return NaN;
}

export class TrackBuffer {
  /**
   * @param {SourceBuffer} buffer
   * @param {string} type that it was made for
   * @param {number} offset the video element's time at position 0
   * @param {(mediaType: string) => string} typeFor
   */
  constructor(buffer, type, offset, typeFor) {
    this.buffer = buffer;
    this.type = type;
    this.offset = offset;
    this.typeFor = typeFor;
    this.pid = NaN;
    /** @type {import("./reel.js").Fragment | null} the latest that it was given */
    this.last = null;
    /** @type {import("./reel.js").Header | null} */
    this.header = null;
    this.from = NaN; // the first position that it holds
    this.removesFrom = Infinity; // a position
    this.ahead = AHEAD_S;
    this.restartedAt = -Infinity;
  }

  /**
   * @param {import("./reel.js").Reel} reel which has been cut already
   * @param {number} position
   */
  cut(reel, position) {
    this.removesFrom = Math.min(this.removesFrom, position);
    if (!this.last || this.last.end <= position + 0.01) return;
    this.last = position > this.from ? reel.keyAt(this.pid, position - SLACK_S) : null;
    while (this.last && this.last.next) this.last = this.last.next;
  }

  /**
   * @param {number} pid
   * @param {number} position
   */
  suits(pid, position) {
    if (!this.last || pid !== this.pid || position < this.from - SLACK_S) return false;
    const isEvicted = position + 2 * SLACK_S < this.last.end && now() - this.restartedAt > 1 &&
      isNaN(rangeStart(this.buffer.buffered, position + this.offset, 1));
    return !isEvicted && position < this.last.end + 1;
  }

  /**
   * Starts the next operation, if one is due. Returns whether the buffer is at rest.
   * @param {import("./reel.js").Reel} reel
   * @param {number} pid
   * @param {number} position
   */
  feed(reel, pid, position) {
    const { buffer, offset } = this;
    if (buffer.updating) return false;
    if (this.last && !this.suits(pid, position) && reel.keyAt(pid, position)) {
      this.last = null;
      this.removesFrom = -Infinity;
    }
    const { buffered } = buffer, removesFrom = Math.max(this.removesFrom + offset, 0);
    this.removesFrom = Infinity;
    if (buffered.length > 0 && removesFrom < buffered.end(buffered.length - 1)) {
      buffer.remove(removesFrom, Infinity);
      return false;
    }
    const kept = this.last && position - this.from > 2 * BEHIND_S * this.ahead / AHEAD_S
      ? reel.keyAt(pid, position - BEHIND_S * this.ahead / AHEAD_S) : null;
    if (kept && kept.start > this.from && kept.start < position) {
      this.from = kept.start;
      buffer.remove(0, kept.start + offset - 0.002);
      return false;
    }
    const first = this.last ? reel.after(this.pid, this.last, position) : reel.keyAt(pid, position);
    if (!first || first.start > position + this.ahead) return true;
    if (!this.last) Object.assign(this, { pid, from: first.start, restartedAt: now() });
    this.append(first, position);
    return false;
  }

  /**
   * @param {import("./reel.js").Fragment} first
   * @param {number} position
   */
  append(first, position) {
    const { buffer, offset } = this, { header } = first, type = this.typeFor(header.mediaType);
    const batch = [first];
    for (let size = 0, { next } = first; next && next.header === header && size < BATCH_BYTES &&
         next.start <= position + this.ahead; size += next.bytes.length, { next } = next)
      batch.push(next);
    const last = batch[batch.length - 1], isBare = type === BARE_MP3;
    if (type !== this.type) {
      buffer.changeType(this.type = type);
      if (!isBare) Object.assign(buffer, { mode: "segments", timestampOffset: 0 });
    }
    if (isBare && Math.abs(buffer.timestampOffset - first.start - offset) > 0.03)
      buffer.timestampOffset = first.start + offset;
    buffer.appendWindowEnd = last.isCut ? last.end + offset : Infinity;
    const parts = batch.map(({ bytes }) => isBare ? bareFrames(bytes) : bytes);
    try {
      buffer.appendBuffer(concatenate(isBare || header === this.header ? parts
        : [header.bytes, ...parts]));
    } catch (error) {
      if (!(error instanceof DOMException && error.name === "QuotaExceededError")) throw error;
      this.ahead = Math.max(this.ahead / 2, 2);
      return;
    }
    this.header = header;
    this.last = last;
  }
}
