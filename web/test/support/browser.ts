/** Chromium, and what a person does on the page. */

import { accessSync, constants } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import axe from "axe-core";
import type { Page } from "playwright-core";

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function launchOptions() {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  const executablePath = folders.map((folder) => join(folder, "chromium")).find(isProgram);
  if (!executablePath) throw new Error("chromium is not on PATH");
  return { executablePath, args: ["--disable-gpu", "--disable-quic"] };
}

/** Only so that a broken test ends. */
export const HANG_MS = 120_000;

export const PAGE = pathToFileURL(resolve("../crates/web/artifacts/contribute.html")).href;
export const PHONE = { width: 360, height: 740 };
export const DESKTOP = { width: 1200, height: 800 };

export const untilCard = (page: Page, name: string) =>
  page.getByRole("heading", { name, exact: true }).waitFor();

export const untilText = (page: Page, text: string) => page.getByText(text).first().waitFor();

export async function enter(page: Page, text: string, group?: string): Promise<void> {
  if (text.includes("\n")) await page.getByRole("button", { name: "several values" }).click();
  await page.getByRole("textbox").fill(text);
  if (group) await page.getByRole("radio", { name: group, exact: true }).check();
  await page.getByRole("button", { name: "Continue" }).press("Enter");
}

export async function answer(page: Page, text: string, group?: string): Promise<void> {
  await enter(page, text, group);
  await page.getByRole("button", { name: "Encrypt and send" }).press("Enter");
}

/** Every rule of axe that the page breaks, however slightly. */
export async function violations(page: Page): Promise<string[]> {
  await page.evaluate(`window.axe || (() => { ${axe.source} })()`);
  const found = await page.evaluate<axe.Result[]>(
    `axe.run({ resultTypes: ["violations"] }).then((results) => results.violations)`,
  );
  return found.map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.html).join(" ")}`);
}

let visits = 0;

/** A query makes it a new page, where a new fragment alone would race with the page's own reload. */
export async function follow(page: Page, link: string): Promise<void> {
  await page.goto(link.replace("#", `?${visits++}#`));
}
