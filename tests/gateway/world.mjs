// A gateway, a network and a screen in virtual time, round the web player's machine.

import { Machine } from "../../gateway/web/machine.js";

const TICK_S = 0.05;
const FRAGMENT_S = 1;
const KEY_INTERVAL = 10; // fragments
const READ_AHEAD_S = 15;
const PID = 256;

/** The gateway's end of one viewing. A portion is {duration, next, closes, waits}. */
class Viewing {
  constructor(world, query, onRecord, onEnd) {
    Object.assign(this, { world, onEnd, isConnected: true, isPaused: false, named: 0, out: [] });
    this.send = (message, bytes = []) => this.out.push(() => onRecord(message, bytes));
    const saved = (query.get("resume") || "").split(" ");
    this.path = saved.length > 1 ? saved.slice(7).map(Number) : [0];
    this.ruledOut = new Set();
    if (world.hasOpened && query.has("seek") && !query.has("plan"))
      throw new Error("a later connection names no version");
    world.hasOpened = true;
    const target = Number(query.get("seek"));
    while (this.last.next.length === 1 && this.end < target) this.path.push(this.last.next[0]);
    this.clock = Math.min(target, this.end - (this.last.next.length > 1 ? 5 : 0.01));
    const start = this.startOf(this.stepAt(this.clock)), span = KEY_INTERVAL * FRAGMENT_S;
    this.sent = start + Math.floor((this.clock - start) / span) * span;
    this.startsAt = world.time + world.wait;
    this.id = String(world.viewings.push(this));
    this.send({ type: "viewing", id: this.id, plan: world.plan, capacity: 2, chooses: true, target,
                first_picture: 0, instant: false, ways: world.ways });
  }

  get last() { return this.world.portions[this.path.at(-1)]; }
  get end() { return this.startOf(this.path.length); }

  startOf(step) {
    return this.path.slice(0, step).reduce((sum, it) => sum + this.world.portions[it].duration, 0);
  }

  stepAt(position) {
    return this.path.findIndex((_, step) => position < this.startOf(step + 1));
  }

  get choice() {
    const { next, closes = [], waits = false } = this.last;
    const closesAt = (i) => this.end - this.last.duration + (closes[i] ?? this.last.duration);
    return next.length < 2 ? null : {
      number: this.path.length, prompt: "Well?", waits, closes_at: closesAt(0) - (waits ? 0 : 0.4),
      options: next.map((portion, i) => ({ label: `to ${portion}`, portion, default: i === 0,
                                           open: !this.ruledOut.has(i), closes_at: closesAt(i) })),
    };
  }

  command(name, values) {
    if (name === "report") this.isPaused = values.paused > 0;
    else if (!this.choice || values.choice !== this.choice.number) return 409;
    else if (name === "rule-out") this.ruledOut.add(values.option);
    else if (this.path.push(this.last.next[values.option])) this.ruledOut.clear();
    return 204;
  }

  tick() {
    const wait = this.startsAt - this.world.time;
    if (wait <= 0 && !this.isPaused) this.clock = Math.min(this.clock + TICK_S, this.end);
    if (this.last.next.length === 1 && this.clock > this.end - 1) this.path.push(this.last.next[0]);
    for (; this.named < this.path.length; this.named++)
      this.send({ type: "portion", index: this.named, number: this.path[this.named], choose_by: 0,
                  duration: this.world.portions[this.path[this.named]].duration });
    const final = this.last.next.length === 0;
    this.send({ type: "state", wait: wait > 0 ? wait : null, choice: this.choice, final, ahead: 0,
                forks: !final });
    while (wait <= 0 && this.sent < Math.min(this.clock + READ_AHEAD_S, this.end)) {
      const step = this.stepAt(this.sent), index = (this.sent - this.startOf(step)) / FRAGMENT_S;
      this.send({ type: "streams", video: [PID], audio: [] });
      this.send({ type: "init", pid: PID, codec: "H.264", media_type: "video/mp4" });
      this.send({ type: "media", pid: PID, start: this.sent, end: this.sent += FRAGMENT_S,
                  key: index % KEY_INTERVAL === 0 }, [this.path[step]]);
      if (final && this.sent >= this.end) this.send({ type: "end" });
    }
  }
}

/** It rolls as far as the reel reaches. */
class Screen {
  position = 0;
  hasEnded = false;
  isStarved = false;
  isRolling = false;
  goTo(position) { Object.assign(this, { position, hasEnded: false }); }
  cut() { this.hasEnded = false; }
  canPlay() { return true; }
  update(reel, shouldRoll) { Object.assign(this, { reel, isRolling: shouldRoll }); }

  tick() {
    const { end, isFinal } = this.isRolling ? this.reel.reach(this.position) : {};
    this.isStarved = this.isRolling && !isFinal && !(this.position + TICK_S < end);
    if (!this.isRolling || this.isStarved) return;
    this.position = Math.min(this.position + TICK_S, end);
    this.hasEnded = this.position === end;
  }

  /** The number of the portion whose picture is showing. */
  get picture() {
    return this.reel.keyAt(PID, this.position).bytes[0];
  }
}

export class World {
  time = 0;
  plan = "one";
  ways = [];
  wait = 0.5; // before a viewing's first media
  viewings = [];
  commands = [];
  isVisible = true;
  isAsleep = false;
  isHeld = false; // the network passes nothing, and says nothing
  refusal = null; // for new viewings
  statusOf = () => undefined; // overrides a command's; null for no answer at all

  constructor(portions, address = "") {
    this.portions = portions.map((each) => ({ next: [], ...each }));
    this.load(null, address);
  }

  load(earlier, address = "") {
    this.viewings.forEach((viewing) => { viewing.isConnected = false; });
    this.screen = new Screen();
    this.machine = new Machine({ network: this, screen: this.screen, now: () => this.time,
                                 isVisible: () => this.isVisible }, address, earlier);
  }

  reload(isOffer = false) {
    const { place } = this.machine;
    this.load(place ? { place: JSON.parse(JSON.stringify(place)), isOffer } : null);
  }

  restartGateway() {
    for (const viewing of this.connected) {
      viewing.out = [() => viewing.onEnd({ cause: "unreachable", detail: "" })];
      viewing.tick = () => {};
    }
  }

  get connected() { return this.viewings.filter((viewing) => viewing.isConnected); }

  open(query, earlier, onRecord, onEnd) {
    const viewing = new Viewing(this, query, onRecord, onEnd), { refusal } = this;
    Object.assign(viewing, earlier);
    if (refusal) Object.assign(viewing, { out: [() => onEnd(refusal)], tick() {} });
    return () => { viewing.isConnected = false; };
  }

  command(id, name, values, onStatus) {
    const command = { name, run: () => {
      const status = this.statusOf(name);
      if (status !== null) onStatus(status ?? this.viewings[id - 1].command(name, values));
    } };
    this.commands.push(command);
    return () => { command.run = () => {}; };
  }

  tick() {
    this.time += TICK_S;
    this.screen.tick();
    const passes = !this.isHeld && !this.isAsleep;
    if (passes) this.commands.splice(0).forEach((command) => command.run());
    for (const viewing of this.connected) {
      viewing.tick();
      if (passes) viewing.out.splice(0).forEach((deliver) => deliver());
    }
    if (!this.isAsleep) this.machine.tick();
  }

  run(seconds) {
    for (const until = this.time + seconds; this.time < until;) this.tick();
  }

  /** Returns how long that took. */
  until(condition, limit = 300) {
    const began = this.time;
    for (; !condition(this.machine); this.tick())
      if (this.time > began + limit)
        throw new Error(`${this.machine.phase} at ${this.machine.position}: never ${condition}`);
    return this.time - began;
  }

  /** Plays to the end, and returns the last portion. */
  finish() {
    this.until(({ phase }) => phase === "ended");
    return this.screen.picture;
  }
}
