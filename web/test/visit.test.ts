/** A whole visit, beside a worker that misbehaves or a second tab. */

import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { uint } from "../src/protocol/bytes.ts";
import { encodeMessage } from "../src/protocol/message.ts";
import { addressOf } from "../src/protocol/signatures.ts";
import { admission, type State } from "../src/visit/state.ts";
import type { Answer } from "../src/visit/storage.ts";
import { Visit } from "../src/visit/visit.ts";
import { secretOf } from "./support/fixtures.ts";
import { MockSurvey } from "./support/mock.ts";
import { fakeStorage } from "./support/storage.ts";

const INVITEE = addressOf(secretOf("invitee"));
const storage = fakeStorage();
Object.assign(globalThis, { document: { hidden: false } });

const placeOf = (mock: MockSurvey) => `${mock.id}/${INVITEE}`;

function answerOf(mock: MockSurvey, content: number): Answer {
  const envelope = { author: INVITEE, part: 0, total: 1 };
  const messages = [encodeMessage(envelope, new Uint8Array(65), uint(1, content))];
  return { version: 1, author: INVITEE, total: 1, key: mock.key, messages, receipts: {} };
}

async function until(isSo: () => unknown, what: string): Promise<void> {
  for (const end = Date.now() + 20_000; !isSo(); await sleep(20)) {
    assert.ok(Date.now() < end, `it never came about that ${what}`);
  }
}

/** A visit has no end but its survey's, so the survey goes void before the workers stop. */
async function start(t: TestContext, arrange: (mock: MockSurvey) => void) {
  const cleanUps: (() => void)[] = [];
  const mock = await MockSurvey.start({ after: (cleanUp) => cleanUps.push(cleanUp) });
  arrange(mock);
  const tab = { mock, visit: new Visit(mock.link), state: {} as State };
  tab.visit.start((state) => Object.assign(tab, { state }));
  t.after(async () => {
    mock.report.state = "void";
    for (const worker of mock.workers) {
      Object.assign(worker, { isDown: false, stalls: undefined, lies: {} });
      worker.server.closeAllConnections();
    }
    tab.visit.hurry();
    await until(() => tab.state.workers.every((w) => w.report?.state === "void"), "it ended");
    for (const cleanUp of cleanUps) cleanUp();
  });
  return tab;
}

test("a worker that stalls cannot hide that an answer was replaced", async (t) => {
  let isStalling = false;
  const tab = await start(t, (mock) => {
    storage.set(placeOf(mock), answerOf(mock, 1));
    mock.close([[], [answerOf(mock, 2).messages]]);
    // The others are a moment slower.
    for (const worker of mock.workers) worker.isDown = worker.seat !== 0;
    mock.worker(0).stalls = (path) => {
      isStalling ||= path.includes("/steps/");
      return isStalling;
    };
  });
  await until(() => isStalling, "the first worker was asked");
  for (const worker of tab.mock.workers) worker.isDown = false;
  await until(() => admission(tab.state) === "replaced", "the others were asked");
});

test("a worker that keeps changing its word cannot keep the page busy", async (t) => {
  let asked = 0;
  await start(t, (mock) => {
    const worker = mock.worker(0);
    worker.stalls = (path) => {
      if (path.endsWith(mock.id)) worker.lies.report = { state: ++asked % 2 ? "open" : "void" };
      return false;
    };
  });
  await until(() => asked >= 2, "the worker was asked twice");
  await sleep(2000);
  assert.ok(asked < 10, `it was asked ${asked} times`);
});

test("starting again in a stale tab leaves the other tab's answer in place", async (t) => {
  const tab = await start(t, (mock) => {
    storage.set(placeOf(mock), answerOf(mock, 1));
    for (const worker of mock.workers) worker.refusal = "full";
  });
  await until(() => tab.state.workers.every((w) => w.refusal), "all refused");
  const newer = answerOf(tab.mock, 2);
  storage.set(placeOf(tab.mock), newer);
  await tab.visit.discard();
  assert.deepEqual(storage.get(placeOf(tab.mock)), newer);
});

test("a receipt is kept only with the answer that it is for", async (t) => {
  const tab = await start(t, (mock) => {
    storage.set(placeOf(mock), answerOf(mock, 1));
    for (const worker of mock.workers) worker.refusal = "busy";
  });
  await until(() => tab.state.workers.every((w) => w.refusal), "all were tried");
  const newer = answerOf(tab.mock, 2);
  storage.set(placeOf(tab.mock), newer);
  tab.mock.worker(0).refusal = undefined;
  await until(() => tab.state.answer?.receipts[0], "one signed");
  assert.deepEqual(storage.get(placeOf(tab.mock)), newer);
});
