// The buttons, the keys, and taps on the picture.

import { find, findAs, now } from "./dom.js";

const STEP_S = 10;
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

/**
 * @param {"menu" | "figures"} id
 * @param {boolean} isShown
 */
function showPanel(id, isShown = find(id).hidden) {
  find(id).hidden = !isShown;
  find(`show-${id}`).setAttribute("aria-expanded", String(isShown));
}

function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else if (document.fullscreenEnabled) find("stage").requestFullscreen().catch(() => {});
}

export class Controls {
  /**
   * @param {import("./player.js").Player} player
   * @param {import("./choices.js").Choices} choices
   * @param {import("./menu.js").Menu} menu
   */
  constructor(player, choices, menu) {
    this.player = player;
    this.choices = choices;
    this.menu = menu;
    this.volume = findAs("volume", HTMLInputElement);
    this.usedAt = now();
    const { video } = player;

    /** @type {Record<string, () => void>} */
    const buttons = {
      "play": () => this.togglePause(),
      "back": () => this.step(-STEP_S),
      "forward": () => this.step(STEP_S),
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
    document.addEventListener("keydown", (event) => this.onKey(event));
  }

  togglePause() {
    if (this.player.phase === "ended") find("again").click();
    else this.player.pause(!this.player.isPaused);
  }

  toggleMute() {
    this.player.video.muted = !this.player.video.muted;
    this.player.wasMutedToStart = false;
  }

  toggleMenu() {
    showPanel("menu");
    const first = find("menu").querySelector(":checked, a");
    if (first instanceof HTMLElement) first.focus();
  }

  /** @param {number} seconds */
  step(seconds) {
    this.player.seek(this.player.position + seconds);
  }

  /** @param {number} volume */
  setVolume(volume) {
    if (this.player.video.muted) this.toggleMute();
    this.volume.valueAsNumber = volume;
    this.player.video.volume = this.volume.valueAsNumber;
  }

  /**
   * A first touch only brings the controls back.
   * @param {PointerEvent} event
   */
  onTap(event) {
    const isIdle = find("stage").classList.contains("idle");
    if (event.button !== 0 || this.player.phase === "ended") return;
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
    const { volume } = this.player.video;
    if (/^[1-9]$/.test(key)) return () => this.choices.pick(Number(key) - 1);
    if (key.startsWith("Arrow") && hasOwnArrows) return undefined;
    if (key.startsWith("Arrow") && isInChoice)
      return () => this.choices.moveFocus(/Left|Up/.test(key) ? -1 : 1);
    if (key === " " && focus && focus.matches("button, [type=radio]")) return undefined;
    return new Map([
      [" ", () => this.togglePause()],
      ["k", () => this.togglePause()],
      ["ArrowLeft", () => this.step(-STEP_S)],
      ["ArrowRight", () => this.step(STEP_S)],
      ["ArrowUp", () => this.setVolume(volume + VOLUME_STEP)],
      ["ArrowDown", () => this.setVolume(volume - VOLUME_STEP)],
      ["m", () => this.toggleMute()],
      ["c", () => this.menu.nextSubtitles()],
      ["o", () => showPanel("figures")],
      ["f", toggleFullScreen],
      ["Escape", () => find("menu").hidden || (showPanel("menu"), find("show-menu").focus())],
    ]).get(key.length === 1 ? key.toLowerCase() : key);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    this.usedAt = now();
    const action = this.actionFor(event.key);
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  update() {
    const { video, isPaused, phase, wasMutedToStart, screen } = this.player;
    const isStopped = isPaused || phase === "ended";
    const isFull = Boolean(document.fullscreenElement);
    setButton("play", isStopped ? "play" : "pause", isStopped ? "Play" : "Pause");
    setButton("mute", video.muted ? "muted" : "sound", video.muted ? "Unmute" : "Mute");
    setButton("full-screen", isFull ? "shrink" : "expand",
              isFull ? "Leave full screen" : "Full screen");
    find("unmute").hidden =
      !wasMutedToStart || phase !== "playing" || !screen || screen.soundPid === undefined;
    find("stage").classList.toggle("idle", phase === "playing" && !isPaused &&
      find("menu").hidden && now() - this.usedAt > IDLE_S);
  }
}
