// The menu of subtitles, sound tracks, choices and ways, and the subtitles themselves.

import { clockTime, find, make, makeButton, setText, showPanel } from "./dom.js";
import { wayButtons } from "./sheet.js";
import { chosenOption } from "./story.js";
import { OFF } from "./tracks.js";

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

export class Menu {
  /** @param {import("./machine.js").Machine} machine */
  constructor(machine) {
    this.machine = machine;
    /** @type {{label: string, value: number}[]} */
    this.subtitleTracks = [];
    /** @type {unknown[]} what it was last built from */
    this.sources = [];
    find("menu").addEventListener("click", ({ target }) => {
      if (target instanceof Element && target.closest("button")) showPanel("menu", false);
    });
  }

  update() {
    const { viewing, tracks, reel, story, answered, position, phase, hasPicture } = this.machine;
    const sources = [Boolean(viewing), tracks.sounds, story, answered];
    if (viewing && sources.some((each, i) => each !== this.sources[i])) {
      this.sources = sources;
      this.build(viewing);
    }
    setText(find("subtitles"),
            hasPicture && phase !== "ended" ? reel.textAt(tracks.subtitles, position) : "");
  }

  /** @param {ViewingMessage} viewing */
  build(viewing) {
    const { machine } = this, { tracks, story } = machine;
    const subtitles = viewing.tracks.filter((track) => track.kind === "subtitles").map(
      (track, i) => ({ label: nameTrack(track, i), value: viewing.tracks.indexOf(track) }));
    const sounds = tracks.sounds.map((pid, i) =>
      ({ label: nameTrack(viewing.tracks.find((track) => track.pid === pid), i), value: pid }));
    this.subtitleTracks = [{ label: "Off", value: OFF }, ...subtitles];
    const choices = story.recentChoices.map((choice) => makeButton(
      `${clockTime(story.steps[choice.step].end)} · ${chosenOption(choice).label}`,
      "plain", () => machine.chooseAgain(choice)));

    const groups = [];
    if (subtitles.length > 0)
      groups.push(radioGroup("Subtitles", this.subtitleTracks, tracks.subtitles,
                             (track) => { tracks.subtitles = track; }));
    if (sounds.length > 1)
      groups.push(radioGroup("Sound", sounds, tracks.sound,
                             (pid) => { tracks.wantedSound = pid; }));
    if (choices.length > 0)
      groups.push(make("fieldset", make("legend", "Choose again"), ...choices));
    if (viewing.ways.length > 1)
      groups.push(make("fieldset", make("legend", "Start another way"), ...wayButtons(machine)));
    find("menu").replaceChildren(...groups);
    find("show-menu").hidden = groups.length === 0;
    if (groups.length === 0) showPanel("menu", false);
  }

  nextSubtitles() {
    const { tracks } = this.machine;
    const index = this.subtitleTracks.findIndex(({ value }) => value === tracks.subtitles);
    const next = this.subtitleTracks[(index + 1) % this.subtitleTracks.length];
    if (!next) return;
    tracks.subtitles = next.value;
    // In place, since building the menu again would lose the focus, or a click that has begun.
    const radio = find("menu").querySelector(`input[name="Subtitles"][value="${next.value}"]`);
    if (radio instanceof HTMLInputElement) radio.checked = true;
    const detail = this.subtitleTracks.length > 1 ? next.label : "none in this title";
    this.machine.notice = { cause: "subtitles", detail };
  }
}
