// The buttons, the keys, and taps on the picture.

import { find, findAs, now, showPanel } from "./dom.js";

const SKIP_S = 10;
const VOLUME_STEP = 0.1;

/** The controls fade when they have been left alone this long. */
const IDLE_S = 3;

/**
 * @param {string} id of a button
 * @param {string} icon
 * @param {string} label
 */
function setButton(id, icon, label) {
  const button = find(id);
  if (button.getAttribute("aria-label") === label) return;
  button.setAttribute("aria-label", label);
  button.title = `${label} (${button.getAttribute("aria-keyshortcuts")})`;
  button.querySelectorAll("use").forEach((use) => use.setAttribute("href", `#icon-${icon}`));
}

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else if (document.fullscreenEnabled) find("stage").requestFullscreen().catch(() => {});
}

export class Controls {
  /**
   * @param {import("./machine.js").Machine} machine
   * @param {import("./screen.js").Screen} screen
   * @param {import("./choices.js").Choices} choices
   * @param {import("./menu.js").Menu} menu
   */
  constructor(machine, screen, choices, menu) {
    this.machine = machine;
    this.screen = screen;
    this.choices = choices;
    this.menu = menu;
    this.volume = findAs("volume", HTMLInputElement);
    this.usedAt = now();
    this.hasTabbed = false;
    const { video } = screen;
    this.volume.valueAsNumber = video.volume;

    /** @type {Record<string, () => void>} */
    const buttons = {
      "play": () => this.togglePause(),
      "back": () => this.skip(-SKIP_S),
      "forward": () => this.skip(SKIP_S),
      "mute": () => this.toggleMute(),
      "unmute": () => this.toggleMute(),
      "show-menu": () => this.toggleMenu(),
      "show-figures": () => showPanel("figures"),
      "full-screen": toggleFullScreen,
    };
    for (const [id, action] of Object.entries(buttons)) find(id).addEventListener("click", action);
    find("full-screen").hidden = !document.fullscreenEnabled;
    this.volume.addEventListener("input", () => this.setVolume(this.volume.valueAsNumber));
    video.addEventListener("pointerup", (event) => this.onTap(event));
    video.addEventListener("dblclick", toggleFullScreen);
    for (const type of ["pointermove", "pointerup", "focusin"])
      find("stage").addEventListener(type, (event) => {
        if (event.target !== find("choice")) this.usedAt = now();
      });
    document.addEventListener("pointerdown", () => { this.hasTabbed = false; });
    document.addEventListener("keydown", (event) => this.onKey(event));
    // Firefox presses the button that has the focus when Space comes up.
    document.addEventListener("keyup", (event) => {
      if (event.key === " " && this.actionFor(" ")) event.preventDefault();
    });
  }

  togglePause() {
    const first = find("actions").firstElementChild;
    if (find("sheet").hidden) this.machine.pause(!this.machine.wantsPause);
    else if (first instanceof HTMLElement) first.click();
  }

  toggleMute() {
    this.screen.video.muted = !this.screen.video.muted;
    this.screen.wasMutedToStart = false;
  }

  toggleMenu() {
    showPanel("menu");
    const first = find("menu").querySelector(":checked, button");
    if (first instanceof HTMLElement) first.focus();
  }

  escape() {
    if (find("menu").hidden) this.machine.goBack();
    else showPanel("menu", false);
  }

  /** @param {number} seconds */
  skip(seconds) {
    this.machine.seek(this.machine.position + seconds);
  }

  /** @param {number} volume */
  setVolume(volume) {
    if (this.screen.video.muted) this.toggleMute();
    this.volume.valueAsNumber = volume;
    this.screen.video.volume = this.volume.valueAsNumber;
  }

  /**
   * A first touch only brings the controls back.
   * @param {PointerEvent} event
   */
  onTap(event) {
    const isIdle = find("stage").classList.contains("idle");
    if (event.button !== 0 || !find("sheet").hidden) return;
    if (!find("menu").hidden) showPanel("menu", false);
    else if (event.pointerType === "mouse" || !isIdle) this.togglePause();
  }

  /**
   * @param {string} key
   * @returns {(() => void) | undefined}
   */
  actionFor(key) {
    const focus = document.activeElement;
    const isInChoice = this.choices.isOpen && find("choice").contains(focus);
    const hasOwnArrows = focus instanceof HTMLInputElement && focus.id !== "seek";
    const { volume } = this.screen.video;
    if (/^[1-9]$/.test(key)) return () => this.choices.pick(Number(key) - 1);
    if (key.startsWith("Arrow") && hasOwnArrows) return undefined;
    if (key.startsWith("Arrow") && isInChoice)
      return () => this.choices.moveFocus(/Left|Up/.test(key) ? -1 : 1);
    if (key === " " && focus && focus.matches("#sheet *, #menu *")) return undefined;
    return new Map([
      [" ", () => this.togglePause()],
      ["k", () => this.togglePause()],
      ["ArrowLeft", () => this.skip(-SKIP_S)],
      ["ArrowRight", () => this.skip(SKIP_S)],
      ["ArrowUp", () => this.setVolume(volume + VOLUME_STEP)],
      ["ArrowDown", () => this.setVolume(volume - VOLUME_STEP)],
      ["m", () => this.toggleMute()],
      ["c", () => this.menu.nextSubtitles()],
      ["o", () => showPanel("figures")],
      ["f", toggleFullScreen],
      ["Escape", () => this.escape()],
    ]).get(key.length === 1 ? key.toLowerCase() : key);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    this.usedAt = now();
    this.hasTabbed = this.hasTabbed || event.key === "Tab";
    const action = this.actionFor(event.key);
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (!event.repeat || event.key.startsWith("Arrow")) action();
  }

  update() {
    const { wantsPause, phase, tracks } = this.machine, { video, wasMutedToStart } = this.screen;
    const isStopped = wantsPause || !find("sheet").hidden;
    const isFull = Boolean(document.fullscreenElement);
    setButton("play", isStopped ? "play" : "pause", isStopped ? "Play" : "Pause");
    setButton("mute", video.muted ? "muted" : "sound", video.muted ? "Unmute" : "Mute");
    setButton("full-screen", isFull ? "shrink" : "expand",
              isFull ? "Leave full screen" : "Full screen");
    find("unmute").hidden = !wasMutedToStart || !find("sheet").hidden || tracks.sound === undefined;
    // Someone who has tabbed to a control must be able to see it.
    const isTabbedTo = this.hasTabbed && find("controls").contains(document.activeElement);
    find("stage").classList.toggle("idle", phase === "playing" && find("menu").hidden &&
      !isTabbedTo && now() - this.usedAt > IDLE_S);
  }
}
