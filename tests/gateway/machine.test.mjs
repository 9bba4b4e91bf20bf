// The web player's machine, with no browser.

import assert from "node:assert/strict";
import { test } from "node:test";

import { listLaneChanges } from "../../gateway/web/figures.js";
import { TRANSITIONS } from "../../gateway/web/machine.js";
import { Reel } from "../../gateway/web/reel.js";
import { pastHole } from "../../gateway/web/track-buffer.js";
import { causeOf, explain } from "../../gateway/web/words.js";
import { World } from "./world.mjs";

const [DEFAULT, OTHER] = [1, 2];
const story = (first = {}) =>
  [{ duration: 100, next: [DEFAULT, OTHER], ...first }, { duration: 20 }, { duration: 30 }];
const isPlaying = ({ phase }) => phase === "playing";
const isAsking = ({ question }) => question;
const near = (value, wanted, delta = 0.11) =>
  assert.ok(Math.abs(value - wanted) <= delta, `${value} is not ${wanted}`);

function playing(portions = story()) {
  const world = new World(portions);
  world.until(isPlaying);
  return world;
}

function asking(portions) {
  const world = playing(portions);
  world.until(isAsking);
  return world;
}

test("every phase can be reached, and left", () => {
  const reached = new Set(["unseen"]);
  for (const phase of reached) Object.values(TRANSITIONS[phase]).forEach((it) => reached.add(it));
  assert.deepEqual([...reached].sort(), Object.keys(TRANSITIONS).sort());
  for (const inputs of Object.values(TRANSITIONS)) assert.equal(inputs.start, "waiting");
});

test("a choice is shown for ten seconds, and then takes its default", () => {
  const world = asking();
  near(world.until(({ question }) => !question), 10);
  assert.equal(world.finish(), DEFAULT);
  assert.equal(world.viewings.length, 1);
});

test("a page that is opened in the background asks for nothing until it is shown", () => {
  const world = new World(story());
  world.isVisible = false;
  world.run(200);
  assert.deepEqual([world.machine.phase, world.viewings.length], ["unseen", 0]);
  world.isVisible = true;
  world.until(isPlaying);
  near(world.machine.position, 0);
});

for (const [mishap, begin, end] of [
  ["a held network", (it) => { it.isHeld = true; }, (it) => { it.isHeld = false; }],
  ["a gateway restart", (it) => {
    it.restartGateway();
    it.refusal = { cause: "unreachable", detail: "" };
  }, (it) => { it.refusal = null; }],
  ["failing commands", (it) => { it.statusOf = () => 0; }, (it) => { it.statusOf = () => {}; }],
  ["a gateway that has lost the viewing", (it) => { it.statusOf = () => 404; },
   (it) => { it.statusOf = () => {}; }],
]) {
  test(`an answer is kept through ${mishap}`, () => {
    const world = asking();
    begin(world);
    world.run(1);
    world.machine.pick(1);
    world.run(60);
    end(world);
    assert.equal(world.finish(), OTHER);
  });

  test(`a paused choice stays open through ${mishap}`, () => {
    const world = asking();
    world.machine.pause(true);
    begin(world);
    world.run(200);
    end(world);
    world.run(10);
    world.machine.pick(1);
    world.machine.pause(false);
    assert.equal(world.finish(), OTHER);
  });
}

test("a short loss of the connection never stops the picture", () => {
  const world = playing();
  world.run(5);
  world.restartGateway();
  const from = world.machine.position;
  world.run(40);
  near(world.machine.position, from + 40);
  assert.deepEqual(world.viewings.map((each) => each.replaces), [[], ["1"]]);
});

test("a choice that came while the page slept or was hidden gets its time", () => {
  for (const [away, back] of [[{ isAsleep: true }, { isAsleep: false }],
                              [{ isVisible: false }, { isVisible: true }]]) {
    const world = playing();
    world.run(88);
    Object.assign(world, away).run(180);
    Object.assign(world, back).run(9);
    world.machine.pick(1);
    assert.equal(world.finish(), OTHER);
  }
});

test("a hidden page that stands still gives up its connection, and keeps its viewing", () => {
  const world = playing();
  const reports = [];
  world.machine.pause(true);
  world.isVisible = false;
  world.run(5);
  world.statusOf = (name) => { reports.push(name); };
  world.run(60);
  assert.equal(world.connected.length, 0);
  assert.equal(reports.length, 3);
});

test("with no connection to spare for commands, it says so and still takes the answer", () => {
  const world = playing();
  world.statusOf = () => null;
  world.until(isAsking);
  assert.match(explain(world.machine.notice), /too many films/);
  world.machine.pick(1);
  assert.equal(world.finish(), OTHER);
});

test("a reload goes on at once, and a later visit asks first", () => {
  const world = asking();
  world.machine.pick(1);
  world.until(({ position }) => position > 112);
  world.reload();
  world.until(isPlaying);
  near(world.machine.position, 112);
  assert.equal(world.screen.picture, OTHER);
  world.reload(true);
  world.run(60);
  assert.deepEqual([world.machine.phase, world.connected.length], ["offering", 0]);
  world.machine.startAgain();
  assert.equal(world.finish(), DEFAULT);
});

test("a reload in a choice's last second leaves time to answer", () => {
  const world = asking();
  world.run(9.5);
  world.reload();
  world.run(9);
  assert.equal(world.machine.phase, "holding");
  world.machine.pick(1);
  assert.equal(world.finish(), OTHER);
});

test("a seek lands where it was asked to, and stops at a choice that is not made", () => {
  const world = playing();
  world.machine.seek(47.3);
  world.until(isPlaying);
  near(world.machine.position, 47.3);
  world.machine.pause(true);
  for (let i = 0; i < 20; i++) {
    world.machine.seek(world.machine.position + 10);
    world.run(2);
  }
  near(world.machine.question.left(world.machine.position), 5);
  assert.deepEqual(world.machine.story.choices, []);
});

test("so does a position in the address", () => {
  const world = new World(story(), "seek=115");
  world.until(isPlaying);
  near(world.machine.question.left(world.machine.position), 5);
});

test("a seek tells its wait, may be given up, and costs nothing where the film is held", () => {
  const world = playing(), { machine } = world;
  world.run(20);
  world.wait = 120;
  machine.seek(80);
  world.run(1);
  near(machine.wait, 119, 0.4);
  machine.goBack();
  assert.ok(world.until(isPlaying) < 0.1);
  near(machine.position, 20);
  for (const position of [30, 3]) {
    machine.seek(position);
    assert.ok(world.until(isPlaying) < 0.1);
    near(machine.position, position);
  }
  assert.ok(world.viewings.every(({ replaces }) => !replaces.includes("1")), "it is kept");
  assert.deepEqual(world.viewings[1].keeps, ["1"]);
});

test("going back puts a choice again, and silence keeps the earlier answer", () => {
  const world = asking(), { machine } = world;
  machine.pick(1);
  assert.equal(world.finish(), OTHER);
  machine.seek(80);
  world.until(isAsking);
  assert.equal(world.finish(), OTHER);
  machine.chooseAgain(machine.story.choices[0]);
  world.until(isAsking, 1);
  machine.pick(0);
  assert.equal(world.finish(), DEFAULT);
  machine.chooseAgain(machine.story.choices[0], 1);
  assert.equal(world.finish(), OTHER);
  near(machine.position, 130);
});

function finished(portions) {
  const world = asking(portions);
  world.machine.pick(1);
  world.finish();
  return world;
}

test("a choice that is put again outlasts a reload, a hidden page and a seek given up", () => {
  for (const mishap of [
    (world) => world.reload(),
    (world) => {
      Object.assign(world, { isVisible: false }).run(100);
      world.isVisible = true;
    },
    (world) => {
      world.machine.seek(120);
      world.machine.goBack();
    },
  ]) {
    const world = finished();
    world.machine.seek(50);
    world.until(isPlaying);
    mishap(world);
    world.until(isAsking);
    world.machine.pick(0);
    assert.equal(world.finish(), DEFAULT);
  }
});

test("a choice that is put again waits if it did, can be passed, and gets time to be read", () => {
  for (const [first, seconds] of [[{ waits: true }, 200], [{ duration: 2 }, 9]]) {
    const world = finished(story(first)), { machine } = world;
    machine.chooseAgain(machine.story.choices[0]);
    world.run(seconds);
    machine.pick(0);
    assert.equal(world.finish(), DEFAULT);
    machine.seek(0);
    machine.seek(machine.story.steps[1].start + 5);
    assert.equal(world.finish(), DEFAULT);
  }
});

test("a question keeps to its own scene", () => {
  const world = asking([{ duration: 20, next: [1, 1] }, { duration: 3, next: [2, 2] },
                        { duration: 1 }]);
  world.machine.pick(0);
  world.until(isAsking);
  near(world.machine.position, 20);
});

test("an option that closes before the start is asked before it", () => {
  const world = new World(story({ closes: [-1, -1] }));
  world.run(9);
  near(world.machine.position, 0);
  world.machine.pick(1);
  assert.equal(world.finish(), OTHER);
});

test("deferred options close one by one, by the screen", () => {
  const world = asking([...story({ next: [1, 3, 2], closes: [50, 30, 50] }), { duration: 1 }]);
  world.until(({ position }) => position > 31);
  assert.deepEqual([[...world.viewings[0].ruledOut], world.machine.story.choices], [[1], []]);
  world.until(isAsking);
  world.machine.pick(1);
  world.machine.pick(2);
  assert.equal(world.finish(), OTHER);
});

test("a choice that waits takes no default, and is no fault", () => {
  const world = asking(story({ waits: true }));
  world.run(200);
  assert.ok(world.machine.question && !(world.machine.delay > 0));
});

test("it waits for room on a full link, and stops where one lane is too much", () => {
  const world = new World(story());
  world.refusal = { cause: "full", detail: "" };
  world.run(10);
  assert.match(explain(world.machine.tuner.fault), /^Too many people/);
  world.refusal = { cause: "narrow", detail: "" };
  world.until(({ phase }) => phase === "failed", 5);
  assert.match(explain(world.machine.failure), /too slow for this film/);
  const attempts = world.viewings.length;
  world.run(60);
  assert.equal(world.viewings.length, attempts);
});

test("the panel has a row for each change of lanes", () => {
  const lanes = [{}, {}, {}];
  assert.deepEqual(listLaneChanges({ lanes, lane_changes: [
    { time: 0.61, lanes: 1, text: "the link is full" }, { time: 31, lanes: 3, text: "room" }] }),
  [["1 of 3 lanes at 0.61 s", "the link is full"], ["3 of 3 lanes at 31.0 s", "room"]]);
});

test("it keeps trying through a passing fault, and stops at a lasting one", () => {
  const world = new World(story());
  world.refusal = { cause: "off-air", detail: "check the TTL and rp_filter" };
  world.run(60);
  assert.match(explain(world.machine.tuner.fault), /^This title is not on the air/);
  assert.ok(world.viewings.length < 25);
  world.refusal = null;
  world.until(isPlaying, 6);
  world.plan = "another";
  world.restartGateway();
  world.until(({ phase }) => phase === "failed", 2);
  assert.match(explain(world.machine.failure), /has changed/);
  world.machine.startAgain();
  assert.equal(world.finish(), DEFAULT);
  assert.deepEqual([403, 502, 400].map((it) => causeOf(it, null)),
                   ["forbidden", "unreachable", "refused"]);
});

test("a run that grows towards an older one fills the gap before it hands over", () => {
  const reel = new Reel(), add = (run, start, end) => {
    run.headers.set(1, {});
    run.add(1, { start, end, isKey: true, bytes: [] });
    return run.tracks.get(1).at(-1);
  };
  const older = add(reel.begin(), 20, 30), run = reel.begin(), short = add(run, 0, 19.8);
  assert.deepEqual([reel.after(1, short, 5), reel.after(1, short, 19)], [null, older]);
  assert.equal(reel.after(1, add(run, 19.8, 20), 5), older);
});

test("two hours of film keep to the reel's limit, and what is near stays", () => {
  const reel = new Reel(), run = reel.begin(), bytes = new Uint8Array(1e6);
  reel.pids = [1];
  run.headers.set(1, {});
  for (let at = 0; at < 7200; at++) {
    run.add(1, { start: at, end: at + 1, isKey: at % 10 === 0, bytes });
    reel.trim(at - 15);
    assert.ok(run.sizeBytes < 100e6);
    assert.equal(reel.reach(Math.max(at - 40, 0)).end, at + 1);
  }
});

test("a picture that stops before a short hole goes on after it, however little follows", () => {
  const ranges = (...all) =>
    ({ length: all.length, start: (i) => all[i][0], end: (i) => all[i][1] });
  for (const [time, ahead] of [[29.6, 0.5], [29.6, 4], [29.9, 0.5]])
    assert.equal(pastHole(ranges([10, 29.8], [30, 31]), time, ahead), 30);
  assert.equal(pastHole(ranges([30, 31]), 29.5, 0.5), 30);
  assert.equal(pastHole(ranges([10, 29.8], [30, 31]), 28, 0.5), NaN);
  assert.equal(pastHole(ranges([10, 29.8], [32, 40]), 29.6, 0.5), NaN);
});

test("whatever happens, no choice closes unseen and the picture is of the way taken", () => {
  for (let seed = 1; seed <= Number(process.env.BC_SEEDS ?? 10); seed++) {
    let state = seed * 7919;
    const draw = (count) => (state = state * 48271 % 2147483647) % count;
    const world = new World([{ duration: 30, next: [1, 2, 0] }, { duration: 12, next: [0] },
                             { duration: 25, next: [3, 0], closes: [15, 15] }, { duration: 8 }]);
    const actions = [
      (it) => it.seek(draw(Math.ceil(it.story.duration) + 20)), (it) => it.seek(it.position + 10),
      (it) => it.pause(!draw(3)), (it) => it.pick(draw(3)), (it) => it.goBack(),
      (it) => it.chooseAgain(it.story.choices[draw(3)], [undefined, 0, 1][draw(3)]),
      () => world.reload(), () => world.restartGateway(), () => { world.wait = draw(4) ** 2; },
      () => { world.isHeld = !draw(3); }, () => { world.isVisible = draw(3) > 0; },
      () => { world.isAsleep = !draw(4); },
    ];
    let seen = { step: -1, time: 0 };
    const check = () => {
      const { machine } = world, { answered, question } = machine;
      if (question && question.choice.step !== seen.step)
        seen = { step: question.choice.step, time: 0 };
      if (question && world.isVisible && !world.isAsleep) seen.time += 0.05;
      world.tick();
      if (machine.answered !== answered)
        assert.ok(world.isVisible && seen.time > 2.5, `seed ${seed}: seen for ${seen.time} s`);
      const step = machine.story.stepAt(machine.position);
      if (machine.phase === "playing" && machine.position < step.end - 0.01 &&
          !world.screen.isStarved)
        assert.equal(world.screen.picture, step.portion,
                     `seed ${seed}, at ${machine.position}`);
    };
    for (let i = 0; i < 60; i++) {
      const action = draw(actions.length);
      if (action > 5 || (!world.isAsleep && world.isVisible)) actions[action](world.machine);
      for (let ticks = draw(3) ? draw(200) : 0; ticks > 0; ticks--) check();
    }
    Object.assign(world, { isHeld: false, isVisible: true, isAsleep: false }).tick();
    world.machine.pause(false);
    const from = world.machine.position;
    assert.doesNotThrow(() => world.until(({ phase, position }) =>
      phase === "ended" || position > from + 40, 120), `seed ${seed}`);
  }
});
