// What the page says about the viewing itself: the countdown, waits, notices, the end or a failure.

import { announce, clockTime, find, findAs, make, now, setText } from "./dom.js";

const NOTICE_S = 8;
const MOST_WAY_PORTIONS = 12;

/**
 * A message that holds a command gets no full stop.
 * @param {string} text
 */
function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1) + (/--|[.?]$/.test(text) ? "" : ".");
}

export class Status {
  /** @param {import("./player.js").Player} player */
  constructor(player) {
    this.player = player;
    this.phase = "waiting";
    this.longestWait = 0;
    this.announcedNotice = player.notice;
    find("again").addEventListener("click", () => this.startAgain());
  }

  /** After a failure on a path that is fixed, it picks up where it was. */
  startAgain() {
    const { viewing, phase, position } = this.player;
    const query = new URLSearchParams(location.search);
    query.delete("seek");
    if (phase === "failed" && viewing && !viewing.chooses && position > 0)
      query.set("seek", position.toFixed(1));
    history.replaceState(null, "", `${location.pathname}${`${query}` && `?${query}`}`);
    location.reload();
  }

  update() {
    const { phase, video, notice, viewing, state, isRolling } = this.player;
    if (viewing && viewing.title) {
      setText(find("title"), viewing.title);
      if (document.title !== viewing.title) document.title = viewing.title;
    }
    if (phase !== this.phase) this.enter(phase);
    if (phase === "waiting") this.countDown();
    const awaitsAnswer = Boolean(state && state.choice && state.choice.waits);
    find("spinner").hidden = phase !== "playing" || !isRolling || video.paused || awaitsAnswer ||
      video.readyState >= video.HAVE_FUTURE_DATA;

    find("notice").hidden = now() - notice.since > NOTICE_S;
    if (notice !== this.announcedNotice) {
      this.announcedNotice = notice;
      setText(find("notice"), notice.text);
      announce(notice.text);
    }
  }

  countDown() {
    const { wait, viewing, position } = this.player;
    const isCounting = wait > 0 && viewing !== null && !viewing.instant;
    if (isCounting && this.longestWait === 0 && wait > 1 && find("choice").hidden)
      announce(`Starts in ${Math.ceil(wait)} seconds.`);
    if (isCounting) {
      this.longestWait = Math.max(this.longestWait, wait);
      findAs("arc", SVGElement).style.strokeDashoffset = String(wait / this.longestWait);
    }
    setText(find("seconds"),
            !isCounting ? "" : wait < 10 ? wait.toFixed(1) : clockTime(Math.ceil(wait)));
    setText(find("countdown-text"), !isCounting ? "Tuning in"
      : position > 0 ? `Catching the broadcast at ${clockTime(position)}`
        : "Catching the start of the broadcast");
  }

  /** @param {import("./player.js").Phase} phase */
  enter(phase) {
    const { failure, portions, viewing } = this.player;
    this.phase = find("stage").dataset.phase = phase;
    this.longestWait = 0;
    find("countdown").hidden = phase !== "waiting";
    find("ending").hidden = phase !== "ended" && phase !== "failed";
    if (find("ending").hidden) return;

    const heading = failure ? "This cannot play" : "The end";
    const way = !failure && viewing && viewing.chooses ? portions.slice(-MOST_WAY_PORTIONS) : [];
    setText(find("ending-heading"), heading);
    const caption = way.length ? "The way you went" : "";
    setText(find("ending-text"), failure ? sentence(failure) : caption);
    find("way").replaceChildren(...way.map(({ name }) => make("li", make("bdi", name))));
    setText(find("again"), failure ? "Try again" : way.length ? "Take another way" : "Watch again");
    announce(`${heading}. ${failure}`);
    find("again").focus();
  }
}
