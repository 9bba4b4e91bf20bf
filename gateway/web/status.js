// What the page says in passing: the countdown, why the film waits, and notices.

import { announce, clockTime, find, findAs, now, setText } from "./dom.js";
import { explain } from "./words.js";

/** A notice stays for NOTICE_S + LETTER_S * its length. */
const NOTICE_S = 2;
const LETTER_S = 0.05;

/** How long a wait lasts before it is shown, and how long it overruns before it is explained. */
const SHOWN_AFTER_S = 0.4;
const EXPLAINED_AFTER_S = 3;

export class Status {
  /** @param {import("./machine.js").Machine} machine */
  constructor(machine) {
    this.machine = machine;
    this.longestWait = 0;
    this.notice = machine.notice;
    this.noticeUntil = -Infinity;
    /** @type {import("./link.js").Fault | null} */
    this.logged = null;
    this.announced = "";
    find("go-back").addEventListener("click", () => machine.goBack());
  }

  update() {
    const { phase, notice, viewing, failure, tuner, delay, hasBegun } = this.machine;
    if (find("stage").dataset.phase !== phase) find("stage").dataset.phase = phase;
    find("stage").classList.toggle("begun", hasBegun);
    if (viewing && viewing.title) {
      setText(find("title"), viewing.title);
      if (document.title !== viewing.title) document.title = viewing.title;
    }
    const isWaiting = phase === "waiting" ? !hasBegun || delay > SHOWN_AFTER_S
      : phase === "playing" && delay > SHOWN_AFTER_S;
    find("countdown").hidden = !isWaiting;
    if (isWaiting) this.countDown();
    else [this.longestWait, this.announced] = [0, ""];

    if (notice && notice !== this.notice) {
      this.notice = notice;
      this.noticeUntil = now() + NOTICE_S + LETTER_S * explain(notice).length;
      setText(find("notice"), explain(notice));
      announce(explain(notice));
    }
    find("notice").hidden = now() > this.noticeUntil;
    const fault = failure || tuner.fault;
    if (fault && fault !== this.logged) console.warn(`${fault.cause}: ${fault.detail}`);
    this.logged = fault;
  }

  countDown() {
    const { wait, delay, position, phase, leftFrom, tuner, story } = this.machine;
    const { fault } = tuner;
    const isCounting = wait > 0 && !fault;
    if (isCounting) this.longestWait = Math.max(this.longestWait, wait);
    find("countdown").classList.toggle("spins", !isCounting);
    findAs("arc", SVGElement).style.strokeDashoffset =
      isCounting ? String(wait / this.longestWait) : "";
    setText(find("seconds"),
            !isCounting ? "" : wait < 10 ? wait.toFixed(1) : clockTime(Math.ceil(wait)));

    let text = phase === "waiting" ? "Tuning in" : "";
    if (fault) text = explain(fault);
    else if (isCounting && position > 0) text = `Catching the broadcast at ${clockTime(position)}`;
    else if (isCounting) text = "Catching the start of the broadcast";
    else if (delay > this.longestWait + EXPLAINED_AFTER_S)
      text = explain({ cause: "late", detail: "" });
    setText(find("countdown-text"), text);
    if (text !== this.announced && (isCounting ? wait > 1 : fault) && find("choice").hidden) {
      this.announced = text;
      const span = wait < 120 ? `${Math.ceil(wait)} seconds` : `${Math.round(wait / 60)} minutes`;
      announce(isCounting ? `Starts in ${span}.` : text);
    }
    find("go-back").hidden = phase !== "waiting" || !(leftFrom <= story.end);
    setText(find("go-back"), `Stay at ${clockTime(leftFrom || 0)}`);
  }
}
