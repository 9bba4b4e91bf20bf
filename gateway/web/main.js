// Joins a viewing to the parts of the page that show it.

import { Choices } from "./choices.js";
import { Controls } from "./controls.js";
import { findAs } from "./dom.js";
import { Figures } from "./figures.js";
import { Menu } from "./menu.js";
import { Player } from "./player.js";
import { Status } from "./status.js";
import { Timeline } from "./timeline.js";

/** About once for each picture: more would only take time from the decoder. */
const DRAW_INTERVAL_MS = 40;

const player = new Player(findAs("video", HTMLVideoElement), keepTime);
const choices = new Choices(player);
const menu = new Menu(player);
const views = [new Status(player), new Timeline(player), new Figures(player), menu,
               new Controls(player, choices, menu)];

/** A hidden page's timers are slowed, so news from the gateway calls this too. */
function keepTime() {
  player.update();
  choices.update();
}

function draw() {
  keepTime();
  views.forEach((view) => view.update());
}

// The page's own address may have gained parameters that are not for the gateway.
const query = new URLSearchParams([...new URLSearchParams(location.search)].filter(
  ([name]) => ["client", "path", "capacity", "seek"].includes(name)));
player.open(`?${query}`);
draw();
setInterval(draw, DRAW_INTERVAL_MS);
