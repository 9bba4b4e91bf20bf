// The menu of subtitles, sound tracks and the title's listed paths, and the subtitles themselves.

import { announce, find, make, setText } from "./dom.js";

const OFF = -1;

/**
 * @param {TrackInfo | undefined} track
 * @param {number} index among those of its kind
 */
function nameTrack(track, index) {
  if (!track) return `Track ${index + 1}`;
  let { language } = track;
  try {
    language = new Intl.DisplayNames(["en"], { type: "language" }).of(language) || language;
  } catch (error) {
    // It is not a language code, so it is shown as the author wrote it.
  }
  return [language, track.name].filter(Boolean).join(", ") || `Track ${index + 1}`;
}

/**
 * @param {string} heading
 * @param {{label: string, value: number}[]} entries
 * @param {number | undefined} chosen
 * @param {(value: number) => void} onChange
 */
function radioGroup(heading, entries, chosen, onChange) {
  return make("fieldset", make("legend", heading), ...entries.map(({ label, value }) => {
    const input = Object.assign(make("input"), { type: "radio", name: heading, value });
    input.checked = value === chosen;
    input.addEventListener("change", () => onChange(value));
    return make("label", input, make("bdi", label));
  }));
}

/** @param {ViewingMessage} viewing */
function pathLinks(viewing) {
  const links = viewing.clients.map(({ name, path }) => {
    const link = make("a", make("bdi", name), make("small", path.join(" → ")));
    link.href = `?${new URLSearchParams({ client: name })}`;
    if (name === viewing.client && !viewing.chooses) link.setAttribute("aria-current", "true");
    return link;
  });
  return make("fieldset", make("legend", "Start again as"), ...links);
}

export class Menu {
  /** @param {import("./player.js").Player} player */
  constructor(player) {
    this.player = player;
    /** @type {{label: string, value: number}[]} */
    this.subtitleTracks = [];
    this.subtitles = OFF;
    this.builtSounds = -1;
  }

  update() {
    const { viewing, screen, cues, position, phase } = this.player;
    if (viewing && screen && screen.soundPids.length !== this.builtSounds)
      this.build(viewing, screen);
    const shown = cues.filter((cue) =>
      phase === "playing" && cue.track === this.subtitles && cue.start <= position &&
      position < cue.end);
    setText(find("subtitles"), shown.map((cue) => cue.text).join("\n"));
  }

  /**
   * @param {ViewingMessage} viewing
   * @param {import("./screen.js").Screen} screen
   */
  build(viewing, screen) {
    this.builtSounds = screen.soundPids.length;
    const subtitles = viewing.tracks.filter((track) => track.kind === "subtitles").map(
      (track, i) => ({ label: nameTrack(track, i), value: viewing.tracks.indexOf(track) }));
    const sounds = screen.soundPids.map((pid, i) =>
      ({ label: nameTrack(viewing.tracks.find((track) => track.pid === pid), i), value: pid }));
    this.subtitleTracks = [{ label: "Off", value: OFF }, ...subtitles];

    const groups = [];
    if (subtitles.length > 0)
      groups.push(radioGroup("Subtitles", this.subtitleTracks, this.subtitles,
                             (track) => { this.subtitles = track; }));
    if (sounds.length > 1)
      groups.push(radioGroup("Sound", sounds, screen.soundPid, (pid) => screen.chooseSound(pid)));
    if (viewing.clients.length > 1) groups.push(pathLinks(viewing));
    find("menu").replaceChildren(...groups);
    find("show-menu").hidden = groups.length === 0;
  }

  nextSubtitles() {
    if (this.subtitleTracks.length < 2) return;
    const index = this.subtitleTracks.findIndex(({ value }) => value === this.subtitles);
    const next = this.subtitleTracks[(index + 1) % this.subtitleTracks.length];
    this.subtitles = next.value;
    this.builtSounds = -1;
    announce(`Subtitles: ${next.label}`);
  }
}
