/**
 * Plays people in Chromium for crates/cli/tests/e2e/web.rs, which runs the real workers.
 * It reads a `Job` from standard input, and fails if the page does anything but what that expects.
 */

import assert from "node:assert/strict";
import { json } from "node:stream/consumers";
import { chromium, type Page, type Request } from "playwright-core";
import {
  answer,
  follow,
  HANG_MS,
  launchOptions,
  PHONE,
  untilText,
  violations,
} from "./support/browser.ts";

interface Visit {
  link: string;
  /** What is typed, and the digits that it stands for. Without it, the link is only opened. */
  answer?: { text: string; digits: string; group?: string | null };
  /** What the last worker's replies are altered to lie about. */
  lie?: "key" | "terms" | "receipt" | null;
  /** Texts that must then appear. */
  shows: string[];
}

interface Job {
  /** The browser's folder, so that a later job is the same browser again. */
  profile: string;
  workers: string[];
  visits: Visit[];
}

const job = (await json(process.stdin)) as Job;
const liar = job.workers.at(-1) ?? "";

const altered = (hex: string) => hex.slice(0, 9) + (hex[9] === "0" ? "1" : "0") + hex.slice(10);

async function tamper(page: Page, lie: NonNullable<Visit["lie"]>): Promise<void> {
  await page.route(`${liar}/**/${lie === "receipt" ? "messages" : "terms"}`, async (route) => {
    const response = await route.fetch();
    const reply = await response.json();
    if (lie === "key") reply.key = altered(reply.key);
    if (lie === "terms") reply.terms.min_values += 1;
    if (lie === "receipt") reply.signature = altered(reply.signature);
    await route.fulfill({ response, json: reply });
  });
}

function checkRequest(request: Request, { link, answer, lie }: Visit): void {
  const url = request.url();
  if (url.startsWith("blob:") || url.split("?")[0] === link.split("#")[0]) return;
  const worker = job.workers.find((base) => url.startsWith(base) && url.includes("/v1/"));
  assert.ok(worker, `a request went to ${url}`);
  const body = request.postDataBuffer();
  assert.ok(!body || worker !== liar || lie === "receipt" || !lie, "a liar got a ciphertext");
  if (!answer) return;
  // An id or an address may hold any digits.
  const head = url.slice(url.indexOf("/v1/")).replace(/0x[0-9a-f]{40,64}/g, "");
  const sent = Buffer.concat([Buffer.from(head), body ?? Buffer.of()]);
  const asInteger = Buffer.alloc(6);
  asInteger.writeUIntBE(Number(answer.digits), 0, 6);
  for (const form of [answer.text, answer.digits, asInteger, Buffer.from(asInteger).reverse()]) {
    assert.ok(!sent.includes(form), `${url} was sent the plain value`);
  }
}

const context = await chromium.launchPersistentContext(job.profile, {
  ...launchOptions(),
  locale: "en-GB",
  viewport: PHONE,
});
context.setDefaultTimeout(HANG_MS);
const page = await context.newPage();
let requests: Request[] = [];
context.on("request", (request) => requests.push(request));

try {
  for (const [at, visit] of job.visits.entries()) {
    if (visit.lie) await tamper(page, visit.lie);
    await follow(page, visit.link);
    if (visit.answer) await answer(page, visit.answer.text, visit.answer.group ?? undefined);
    for (const text of visit.shows) await untilText(page, text);
    if (visit.lie) {
      const name = new URL(liar).host;
      await page.locator(".workers .bad", { hasText: name }).waitFor();
    }
    if (at === 0) assert.deepEqual(await violations(page), []);
    assert.equal(await page.locator("img").count(), 0);
    await page.unrouteAll({ behavior: "ignoreErrors" });

    const posts = requests.filter((request) => request.method() === "POST");
    assert.equal(posts.length > 0, visit.answer !== undefined, "only an answer sends anything");
    for (const request of requests) checkRequest(request, visit);
    requests = [];
  }
} catch (error) {
  process.stderr.write(`The page says:\n${await page.locator("body").innerText()}\n`);
  throw error;
} finally {
  await context.close();
}
