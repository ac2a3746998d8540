/** Times the built page in Chromium, from "Encrypt and send" to the last receipt of two mock workers. */

import { statSync } from "node:fs";
import { chromium } from "playwright-core";
import type { Hex } from "viem";
import { enter, follow, launchOptions, PAGE } from "./support/browser.ts";
import { fragmentOf, vectors } from "./support/fixtures.ts";
import { MockSurvey, type Options } from "./support/mock.ts";

const RUNS = 5;
const dealing = vectors<{ suite: string; key: Hex }>("inputs").find((c) => c.suite === "paillier");
const SUITES: Record<string, Options["charter"]> = {
  elgamal: {},
  paillier: { suite: "paillier", dealing: dealing?.key },
};

const cleanUps: (() => void)[] = [];
const lifetime = { after: (cleanUp: () => void) => cleanUps.push(cleanUp) };
const browser = await chromium.launch(launchOptions());
const page = await browser.newPage();

async function milliseconds(charter: Options["charter"], values: number): Promise<number> {
  const mock = await MockSurvey.start(lifetime, { workers: 2, charter, spec: { max_each: null } });
  await follow(page, `${PAGE}#${fragmentOf(mock.link)}`);
  await enter(page, Array.from({ length: values }, (_, at) => 85_000 + at).join("\n"));
  const started = performance.now();
  await page.getByRole("button", { name: "Encrypt and send" }).press("Enter");
  await page.waitForFunction(
    () => document.querySelector("main")?.textContent?.includes("2 of 2 workers"),
    null,
    {
      timeout: 0,
    },
  );
  return Math.round(performance.now() - started);
}

process.stdout.write(`${statSync(new URL(PAGE)).size} bytes; Chromium ${browser.version()}\n`);
for (const [suite, charter] of Object.entries(SUITES)) {
  for (const values of [1, 16]) {
    const times = [];
    while (times.length < RUNS) times.push(await milliseconds(charter, values));
    process.stdout.write(`${suite}, ${values} of 18 bits: ${times.sort((a, b) => a - b)} ms\n`);
  }
}
await browser.close();
for (const cleanUp of cleanUps) cleanUp();
