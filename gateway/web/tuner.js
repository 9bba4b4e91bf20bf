// Keeps a link to the gateway where the film needs one: after a loss, a seek or a change of way.
//
// The gateway keeps a viewing, and so its segments, for a while after its connection has gone. The
// next link names those that it replaces, which are let go once it has taken hold of the same, and
// the one that it keeps. It inherits their seniority at a gateway whose own link is full.

import { Link } from "./link.js";
import { SLACK_S } from "./reel.js";
import { chosenOption } from "./story.js";

const FIRST_RETRY_S = 0.25;
const LAST_RETRY_S = 4;

/** A link is opened when the media in hand is less than this. */
const WANTED_S = 60;

/** Keys that are pressed this close together make one seek. */
const SETTLE_S = 0.15;

/** A hole that no browser notices. */
const SEAM_S = 0.025;

const KEEP_ALIVE_S = 20;
const MOST_REPLACED = 4;

export class Tuner {
  /**
   * @param {{network: import("./link.js").Network, now: () => number}} ports
   * @param {import("./reel.js").Reel} reel
   * @param {(message: Message, link: Link) => void} onMessage
   */
  constructor(ports, reel, onMessage) {
    this.ports = ports;
    this.reel = reel;
    this.onMessage = onMessage;
    /** @type {Link | null} */
    this.link = null;
    /** @type {import("./link.js").Fault | null} of the last link, until another brings media */
    this.lastFault = null;
    /** @type {string[]} the ids of viewings that the next link replaces */
    this.replaced = [];
    /** @type {string[]} of the one that a seek has left, in case the viewer goes back */
    this.kept = [];
    this.retryDelay = FIRST_RETRY_S;
    this.opensAt = -Infinity;
    this.keptAliveAt = ports.now();
  }

  get fault() {
    return (this.link && this.link.fault) || this.lastFault;
  }

  /** The viewings that a page which takes this one's place should replace. */
  get ids() {
    const viewing = this.link && this.link.viewing;
    return [...this.kept, ...this.replaced, ...viewing ? [viewing.id] : []].slice(-MOST_REPLACED);
  }

  /** `keeps` its viewing if there is no origin, since that is then the only quick way back. */
  drop(keeps = false) {
    const { link } = this;
    if (!link) return;
    link.close();
    this.link = null;
    let ids = link.viewing ? [link.viewing.id] : [];
    if (keeps && link.run.sizeBytes > 0 && link.viewing && !link.viewing.has_origin)
      [ids, this.kept] = [this.kept, ids];
    this.replaced = [...this.replaced, ...ids].slice(-MOST_REPLACED);
  }

  /**
   * A link cannot serve a position that is past its clock: its deadlines would come too late.
   * @param {number} position that the viewer has asked for
   */
  noteSeek(position) {
    const { link } = this;
    if (link && (position > link.furthest + 1 || !this.leadsToLink(position)))
      this.drop(isNaN(this.reel.reach(position).end));
    this.opensAt = this.ports.now() + SETTLE_S;
  }

  /**
   * Whether the media in hand runs on from a position into what the link brings.
   * @param {number} position
   */
  leadsToLink(position) {
    if (!this.link) return false;
    const { run, from } = this.link;
    const { start } = run.span(this.reel.pids), { end } = this.reel.reach(position);
    const begins = run.isTrimmed || start < from ? start : from;
    return begins <= (isNaN(end) ? position : end) + SLACK_S;
  }

  /**
   * @param {number} position
   * @param {import("./story.js").Story} story
   * @param {URLSearchParams} address what the viewer asked to watch
   */
  update(position, story, address) {
    if (this.link) this.link.checkTimeouts();
    const { end, isFinal } = this.reel.reach(position);
    if (this.link && story.version && !isFinal && !this.leadsToLink(position)) this.drop();
    const isWanted = !isFinal && !(end - position > WANTED_S);
    if (this.link || !isWanted || this.ports.now() < this.opensAt) return;

    // It takes over where the media in hand stops, which is best at a portion's start.
    const { last } = story;
    const atBranch = last && last.made && !story.isFinal && Math.abs(end - last.end) < SEAM_S &&
      chosenOption(last.made).portion !== null;
    const joint = atBranch ? story.end + 0.002 : Math.min(end - SLACK_S, story.limit);
    const from = isNaN(joint) ? position : Math.max(joint, position);
    const line = story.line();
    const query = new URLSearchParams(line ? { resume: line } : address);
    if (story.version) {
      query.set("seek", from.toFixed(3));
      query.set("plan", story.version.plan); // a catalog may have a newer version by now
    }
    const earlier = { replaces: this.replaced, keeps: this.kept };
    /** @type {Link} */
    const link = new Link(this.ports, { query, earlier, from }, this.reel.begin(),
                          (message) => this.take(message, link));
    this.link = link;
  }

  /**
   * @param {Message} message
   * @param {Link} link
   */
  take(message, link) {
    if (message.type === "viewing") {
      this.replaced = [];
      if (this.lastFault && this.lastFault.cause === "unreachable") this.lastFault = null;
    } else if (message.type === "media") {
      this.lastFault = null;
      this.retryDelay = FIRST_RETRY_S;
    } else if (message.type === "error") {
      this.lastFault = link.fault;
      this.drop();
      this.opensAt = this.ports.now() + this.retryDelay;
      this.retryDelay = Math.min(2 * this.retryDelay, LAST_RETRY_S);
    }
    this.onMessage(message, link);
  }

  /** Call while the viewer may yet want the viewings that have no connection. */
  keepAlive() {
    const { network, now } = this.ports;
    if (now() - this.keptAliveAt < KEEP_ALIVE_S) return;
    this.keptAliveAt = now();
    for (const id of [...this.kept, ...this.replaced])
      network.command(id, "report", { position: 0, paused: 1 }, () => {});
  }
}
