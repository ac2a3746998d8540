/** Each state of the built page, in Chromium against mock workers. SCREENSHOTS=DIR keeps pictures. */

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chromium, type Page } from "playwright-core";
import { encodeMessage, messagesOf } from "../src/protocol/message.ts";
import { addressOf } from "../src/protocol/signatures.ts";
import {
  answer,
  DESKTOP,
  enter,
  follow,
  HANG_MS,
  launchOptions,
  PAGE,
  PHONE,
  untilCard,
  untilText,
  violations,
} from "./support/browser.ts";
import { fragmentOf, secretOf } from "./support/fixtures.ts";
import { elgamalKey, MockSurvey } from "./support/mock.ts";

const MARKUP = `<img src=x onerror="document.body.remove()"><b>`;
const TEAMS = { mode: "shuffled", groups: ["Engineering", "Sales", MARKUP] };
const INVITEE = addressOf(secretOf("invitee"));

const browser = await chromium.launch(launchOptions());
const context = await browser.newContext({ viewport: PHONE, locale: "en-GB", timezoneId: "UTC" });
context.setDefaultTimeout(HANG_MS);
const errors: Error[] = [];
context.on("weberror", (error) => errors.push(error.error()));
const page = await context.newPage();
page.on("dialog", (dialog) => void dialog.accept());
after(() => browser.close());

async function open(what: MockSurvey | string, tab = page): Promise<void> {
  await follow(tab, `${PAGE}#${typeof what === "string" ? what : fragmentOf(what.link)}`);
}

/** Has the page ask its workers now, and not after its pause. */
const nudge = (tab = page) => tab.evaluate(() => dispatchEvent(new Event("online")));

/** Waits for the state, and holds it to axe and to a phone's width. */
async function shows(name: string, card: string, text = card): Promise<void> {
  await untilCard(page, card);
  await untilText(page, text);
  assert.deepEqual(await violations(page), [], name);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.width, name);
  assert.deepEqual(errors, []);
  const folder = process.env.SCREENSHOTS;
  for (const size of folder ? [DESKTOP, PHONE] : []) {
    await page.setViewportSize(size);
    await page.screenshot({ path: `${folder}/${name}-${size.width}.png`, fullPage: true });
  }
}

const posts = (mock: MockSurvey) => mock.workers.map((worker) => worker.posted.length);
const statusOf = (name: string) => page.getByRole("listitem").filter({ hasText: name }).innerText();
const focused = () => page.evaluate(() => document.activeElement?.textContent);

/** Every worker brings these in the second pass. */
const closeWith = (mock: MockSurvey, messages: Uint8Array[], records = 0) =>
  mock.close([[], mock.workers.map(() => messages)], { records });

function stored(tab: Page): Promise<Record<string, unknown>[]> {
  return tab.evaluate(async () => {
    const done = <T>(request: IDBRequest<T>) =>
      new Promise<T>((resolve) =>
        request.addEventListener("success", () => resolve(request.result)),
      );
    const database = await done(indexedDB.open("blindrank"));
    return done(database.transaction("answers").objectStore("answers").getAll());
  });
}

test("by keyboard alone: an answer is read, confirmed, kept encrypted, and later found", async (t) => {
  const mock = await MockSurvey.start(t, { spec: { stats: ["p25", "median", "p75"] } });
  await open(mock);
  await shows("open", "Your answer", "all 3 workers would have to collude");
  await page.keyboard.press("Tab");
  await page.keyboard.type("850k\n");
  await shows(
    "out-of-range",
    "Your answer",
    "850,000 is above this survey's highest value, 250,000",
  );
  await page.keyboard.press("Control+A");
  await page.keyboard.type("85 123\n");
  await shows("confirm", "Is this right?", "85,123");
  assert.equal(await focused(), "Is this right?");
  assert.deepEqual(posts(mock), [0, 0, 0]);

  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await untilText(page, "3 of 3 workers have signed");
  await page.getByText("Technical details").press("Enter");
  await shows("delivered", "Your answer is delivered", "You can close this page");
  const kept = (await stored(page)).map((entry) => Object.keys(entry).sort().join());
  assert.deepEqual(kept, ["author,key,messages,receipts,total,version"]);
  assert.doesNotMatch(await page.locator("main").innerText(), /85.?123/);

  await page.reload();
  await untilText(page, "3 of 3 workers have signed");
  closeWith(mock, mock.worker(0).posted);
  await nudge();
  await shows("admitted", "Your answer was admitted", "computing the result");
  mock.finish(12, ["61000", "85123.5", "104250"]);
  await nudge();
  await shows("result", "The result", "85,123.5");
  assert.deepEqual(posts(mock), [1, 1, 1]);
});

test("a worker that is down gets the same bytes later, also after a reload", async (t) => {
  const mock = await MockSurvey.start(t);
  mock.worker(2).isDown = true;
  await open(mock);
  await shows("worker-down", "Waiting for the workers", `${mock.worker(2).name} has not`);
  mock.worker(2).isDown = false;
  await nudge();
  await untilCard(page, "Your answer");
  mock.worker(2).isDown = true;
  await answer(page, "1");
  await untilText(page, "Cannot be reached");
  await shows("partly-delivered", "Your answer is delivered", "2 of 3 workers have signed");

  for (const worker of mock.workers) worker.isDown = worker.seat !== 2;
  await page.reload();
  await untilText(page, "3 of 3 workers have signed");
  assert.deepEqual(mock.worker(2).posted, mock.worker(0).posted);
});

test("of two tabs, only the first one's answer is ever sent", async (t) => {
  const mock = await MockSurvey.start(t);
  const other = await context.newPage();
  t.after(() => other.close());
  // With its timers stopped, the second tab cannot learn of the first before it answers.
  await other.addInitScript("window.setTimeout = () => 0; document.addEventListener = () => {}");
  await open(mock, other);
  await enter(other, "2");
  await open(mock);
  await answer(page, "1");
  await untilText(page, "3 of 3 workers have signed");
  await other.getByRole("button", { name: "Encrypt and send" }).press("Enter");
  await untilText(other, "3 of 3 workers have signed");
  await untilText(other, "What you entered here was not sent");
  assert.deepEqual(posts(mock), [1, 1, 1]);
});

test("a second tab that learns of the first before it answers says so too", async (t) => {
  const mock = await MockSurvey.start(t);
  const other = await context.newPage();
  t.after(() => other.close());
  await open(mock, other);
  await enter(other, "2");
  await open(mock);
  await answer(page, "1");
  await untilText(page, "3 of 3 workers have signed");
  await nudge(other);
  await untilText(other, "is delivered");
  assert.match(await other.locator("body").innerText(), /What you entered here was not sent/);
});

test("the randomness is not the invitation's, and a browser without storage can answer", async (t) => {
  const mock = await MockSurvey.start(t);
  const forgetful = await context.newPage();
  t.after(() => forgetful.close());
  await forgetful.addInitScript("indexedDB.open = () => { throw new Error('refused') }");
  const sent = new Set<string>();
  for (const _ of [1, 2]) {
    mock.workers.forEach((worker) => void worker.inbox.splice(0));
    await open(mock, forgetful);
    await answer(forgetful, "1");
    await untilText(forgetful, "3 of 3 workers have signed");
    await untilText(forgetful, "refuses to store anything");
    sent.add(String(mock.worker(0).posted.at(-1)?.subarray(101, 167)));
  }
  assert.equal(sent.size, 2);
});

test("with t = J, one other key stops everything, and its worker is named", async (t) => {
  const mock = await MockSurvey.start(t);
  mock.worker(1).lies.key = elgamalKey("other", 3);
  await open(mock);
  await shows(
    "other-key",
    "It is not safe to answer",
    `What came from ${mock.worker(1).name} does`,
  );
  assert.equal(await page.getByRole("textbox").count(), 0);
  assert.deepEqual(posts(mock), [0, 0, 0]);
});

test("a quorum goes on without its liars, which are named and get nothing", async (t) => {
  const mock = await MockSurvey.start(t, { workers: 7, threshold: 4 });
  mock.worker(0).lies.key = elgamalKey("other", 7);
  mock.worker(1).lies.terms = { ...mock.published.terms, min_values: 1 };
  mock.worker(2).lies.url = "https://elsewhere.example";
  mock.worker(3).forgesReceipts = true;
  await open(mock);
  await answer(page, "1");
  await untilText(page, "false receipt");
  await shows("liars", "Your answer is delivered", "3 of 7 workers have signed");
  const charges = [/another encryption key/, /other terms/, /another address/, /false receipt/];
  for (const [seat, charge] of charges.entries()) {
    assert.match(await statusOf(mock.worker(seat).name), charge);
  }
  assert.deepEqual(posts(mock).slice(0, 3), [0, 0, 0]);
});

test("the browser refuses the page any other server", async (t) => {
  const mock = await MockSurvey.start(t);
  const stranger = await MockSurvey.start(t);
  await open(mock);
  const reaches = (url: string) =>
    page.evaluate((url) => fetch(url).then(Boolean, () => false), url);
  assert.equal(await reaches(mock.worker(0).url), true);
  assert.equal(await reaches(stranger.worker(0).url), false);
});

test("a pasted column is previewed, and markup in a title or a group stays text", async (t) => {
  const spec = { ...TEAMS, title: MARKUP, max_each: null, step: "500", stats: ["median", "mean"] };
  const mock = await MockSurvey.start(t, { spec, terms: { restricted: false } });
  await open(mock);
  await enter(page, "85k");
  await shows("groups", "Your answer", "Choose a group.");
  await page.getByRole("radio", { name: MARKUP }).check();
  const lines = Array.from({ length: 17 }, (_, at) => `${60 + at},100${at < 2 ? "\tSales" : ""}`);
  await page.getByRole("textbox").evaluate(
    (field, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text/plain", text);
      field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
    },
    `Pay\n${lines.join("\n")}\n`,
  );
  await shows("column", "Your answer", "Your values, one on each line");
  await page.getByRole("button", { name: "Continue" }).press("Enter");
  await shows("preview", "Is this right?", "17 values, from 60,000 to 76,000");

  // The prover gets its order only once the state has been seen.
  await page.evaluate(`{
    const post = Worker.prototype.postMessage;
    Worker.prototype.postMessage = function (order) { window.go = () => post.call(this, order) };
  }`);
  await page.getByRole("button", { name: "Encrypt and send" }).press("Enter");
  await shows("proving", "Encrypting your answer");
  await page.evaluate("go()");
  await untilText(page, "3 of 3 workers have signed for your 17 values");

  closeWith(mock, mock.worker(0).posted);
  mock.finish(40, ["70000", "71250.5", "80000", "81000", "", "", "68000", "67500", "23,2,15"]);
  await nudge();
  await untilCard(page, "Your answer was admitted");
  await shows("result-by-group", "The result", "Over 38 values");
  assert.equal(await page.getByRole("heading", { level: 1 }).innerText(), MARKUP);
  assert.equal(await page.locator("img, b").count(), 0);
});

test("a number with two readings is asked about", async (t) => {
  await open(await MockSurvey.start(t, { spec: { decimals: 3 } }));
  await enter(page, "1.250");
  await shows("ambiguous", "Your answer", "can be read in two ways");
  await page.getByRole("radio", { name: "1,250" }).check();
  await page.getByRole("button", { name: "Continue" }).press("Enter");
  assert.equal(await page.locator(".figure").innerText(), "1,250");
});

const stranger = encodeMessage(
  { author: INVITEE, part: 0, total: 1 },
  new Uint8Array(65),
  new Uint8Array(1),
);

test("a receipt is not taken for inclusion", async (t) => {
  const mock = await MockSurvey.start(t);
  await open(mock);
  await answer(page, "1");
  await untilText(page, "3 of 3 workers have signed");
  mock.report.as_of = mock.report.closes_at;
  await nudge();
  await shows("looking", "Looking for your answer");
  for (const [name, card, messages, records] of [
    ["replaced", "Another answer stands in your place", [stranger], 0],
    ["left-out", "Your answer was left out", [], 0],
    ["crowded", "Your answer may have been cut", mock.worker(0).posted, 6001],
  ] as const) {
    mock.batches = [];
    closeWith(mock, [...messages], records);
    await page.reload();
    await shows(name, card);
  }
});

test("a refusal is explained, and a survey with no room can be tried again", async (t) => {
  const mock = await MockSurvey.start(t);
  for (const worker of mock.workers) worker.refusal = "full";
  await open(mock);
  await answer(page, "1");
  await shows("refused", "Your answer was not taken", "The survey is full");
  await page.getByRole("button", { name: "Start again" }).press("Enter");
  for (const worker of mock.workers) worker.refusal = "conflict";
  await answer(page, "1");
  await shows("refused-as-used", "Your answer was not taken", "has been used already");
});

type Scene = [name: string, card: string, arrange: (mock: MockSurvey) => unknown];

const everyWorker = (change: object) => (mock: MockSurvey) =>
  mock.workers.map((worker) => Object.assign(worker, change));
const reporting = (change: object) => (mock: MockSurvey) => Object.assign(mock.report, change);

const SCENES: Scene[] = [
  ["starting", "This survey has not started", reporting({ state: "open" })],
  ["unknown", "This survey has not started", everyWorker({ failure: "unknown-survey" })],
  ["offline", "Waiting for the workers", everyWorker({ isDown: true })],
  ["full", "This survey is full", reporting({ progress: { received: 1000 } })],
  ["used", "This invitation has been used", everyWorker({ inbox: messagesOf(stranger) })],
  ["closed", "This invitation was not used", (mock) => closeWith(mock, [])],
  ["used-elsewhere", "This invitation was used", (mock) => closeWith(mock, [stranger])],
  [
    "void",
    "This survey ended without a result",
    reporting({ state: "void", void_reason: "too-few-values" }),
  ],
  [
    "unsigned-result",
    "The result is not confirmed yet",
    (mock) => {
      mock.finish(9, ["1"]);
      mock.result?.headers.pop();
    },
  ],
];

for (const [name, card, arrange] of SCENES) {
  test(`a survey that takes no answer says why: ${name}`, async (t) => {
    const mock = await MockSurvey.start(t);
    arrange(mock);
    await open(mock);
    await shows(name, card);
    assert.equal(await page.getByRole("textbox").count(), 0);
  });
}

test("a link that cannot be answered says why", async (t) => {
  const { link } = await MockSurvey.start(t);
  await open(fragmentOf(link).slice(0, -9));
  await shows("cut-off", "This link is cut off or damaged");
  await open("");
  await shows("no-link", "This page needs a survey's link");
  await open(fragmentOf({ ...link, invitation: undefined }));
  await shows("uninvited", "This survey is by invitation");
  await open(await MockSurvey.start(t, { terms: { deposit_wei: 10n ** 16n } }));
  await shows("deposit", "This survey needs a deposit", "blindrank contribute 0x");
  await open(await MockSurvey.start(t, { spec: { reveal: "all" } }));
  await shows("newer", "This survey is newer than this page");
});

test("the dark theme is as legible, and says what `split` risks", async (t) => {
  await page.emulateMedia({ colorScheme: "dark" });
  await open(await MockSurvey.start(t, { charter: { verification: "split" } }));
  await enter(page, "a lot");
  await shows("dark", "Your answer", "One worker that cheats could have some answers decrypted");
});
