// The panel on reception: the lanes, the buffer, and the measured delay against the promise.

import { find, make, now, percent } from "./dom.js";

/**
 * @param {string} label
 * @param {string} value
 * @param {number} share
 */
function bar(label, value, share) {
  const line = make("i");
  line.style.setProperty("--share", percent(share));
  return make("li", make("bdi", label), make("span", value), line);
}

/** @param {number} seconds */
function formatTime(seconds) {
  return isNaN(seconds) ? "–" : `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;
}

/** @param {number} bytes */
function formatSize(bytes) {
  return bytes < 1e6 ? `${Math.round(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

/** @param {StateMessage} state */
export function listLaneChanges(state) {
  return state.lane_changes.map(({ time, lanes, text }) =>
    [`${lanes} of ${state.lanes.length} lanes at ${formatTime(time)}`, text]);
}

export class Figures {
  /**
   * @param {import("./machine.js").Machine} machine
   * @param {HTMLVideoElement} video
   */
  constructor(machine, video) {
    this.machine = machine;
    this.video = video;
    /** @type {ViewingMessage | null} the first, whose promise the start is measured against */
    this.viewing = null;
    this.openedAt = NaN;
    this.firstPictureAfter = NaN;
    this.measuredDelay = NaN;
    video.addEventListener("loadeddata", () => {
      if (isNaN(this.firstPictureAfter)) this.firstPictureAfter = now() - this.openedAt;
    });
    /** @type {StateMessage | null} */
    this.drawn = null;
  }

  update() {
    const { link } = this.machine.tuner, state = link && link.state;
    if (!this.viewing && link) [this.viewing, this.openedAt] = [link.viewing, link.openedAt];
    const { viewing, video, firstPictureAfter } = this;
    if (link && link.viewing === viewing && state && state.measured_delay !== null)
      this.measuredDelay = Math.max(state.measured_delay, 0);
    if (!viewing || !state || state === this.drawn || find("figures").hidden) return;
    this.drawn = state;
    find("lanes").replaceChildren(...state.lanes.map((lane) => lane.portion === null
      ? bar("Idle", "", 0)
      : bar(`${lane.portion}, part ${lane.segment + 1}`, `channel ${lane.channel}`,
            lane.progress)));

    /** @type {[string, number][]} */
    const delays = [
      ["Promised", viewing.promised_delay],
      ["Measured", this.measuredDelay],
      ["First picture", firstPictureAfter],
    ];
    const longest = Math.max(...delays.map(([, seconds]) => seconds || 0));
    find("delays").replaceChildren(
      ...delays.map(([label, seconds]) => bar(label, formatTime(seconds), seconds / longest)));

    const quality = video.getVideoPlaybackQuality();
    const numbers = [
      ["Buffer", formatTime(state.buffered)],
      ["Stalls", String(state.stalls)],
      ["Pictures dropped", `${quality.droppedVideoFrames} of ${quality.totalVideoFrames}`],
      ["By multicast", formatSize(state.multicast_bytes)],
      ["From the origin", formatSize(state.unicast_bytes)],
      ...listLaneChanges(state),
    ];
    find("numbers").replaceChildren(
      ...numbers.flatMap(([label, value]) => [make("dt", label), make("dd", value)]));
  }
}
