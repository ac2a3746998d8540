// Builds the page into crates/web, from where the binary embeds it.
// With --check it writes nothing, and fails if that file is stale.

import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const MAX_BYTES = 300_000;
const root = new URL(".", import.meta.url);
const target = new URL("../crates/web/artifacts/contribute.html", root);

/** @type {Set<string>} */
const bundledPackages = new Set();

/**
 * @param {string} entry
 * @param {Record<string, string>} [define]
 */
async function bundle(entry, define = {}) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: fileURLToPath(root),
    entryPoints: [entry],
    bundle: true,
    minify: true,
    format: "iife",
    target: ["chrome100", "firefox100", "safari16"],
    legalComments: "none",
    define,
    metafile: true,
    write: false,
  });
  const inputs = Object.values(metafile.outputs).flatMap((output) => Object.entries(output.inputs));
  for (const [path, { bytesInOutput }] of inputs) {
    const folder = /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0];
    if (folder && bytesInOutput > 0) bundledPackages.add(folder);
  }
  return outputFiles.map((file) => file.text.trimEnd()).join("");
}

/** @param {string} folder */
function licence(folder) {
  const name = readdirSync(new URL(folder, root)).find((file) => /^licen[cs]e/i.test(file));
  if (!name) throw new Error(`${folder} is bundled, and has no licence file to quote`);
  const text = readFileSync(new URL(`${folder}/${name}`, root), "utf8").replaceAll("\r", "");
  return `${folder.split("node_modules/").at(-1)}\n\n${text.trim().replaceAll("--", "- -")}`;
}

/** @param {string} text */
const pinned = (text) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

const prover = await bundle("src/prover.ts");
const script = await bundle("src/main.tsx", { PROVER_SOURCE: JSON.stringify(prover) });
const style = await bundle("src/ui/style.css");
if (/<\/script|<!--/i.test(script)) throw new Error("the script would end its own element");

/** @type {Record<string, string>} */
const slots = {
  scriptHash: pinned(script),
  styleHash: pinned(style),
  script: `<script>${script}</script>`,
  style: `<style>${style}</style>`,
  licences: `<!--\n${[...bundledPackages].sort().map(licence).join("\n\n\n")}\n-->`,
};
const page = readFileSync(new URL("src/page.html", root), "utf8").replace(
  /<!-- (\w+) -->|\$(\w+Hash)/g,
  (whole, element, hash) => slots[element ?? hash] ?? whole,
);

const bytes = Buffer.byteLength(page);
if (bytes > MAX_BYTES) throw new Error(`the page has ${bytes} bytes, and may have ${MAX_BYTES}`);
if (!process.argv.includes("--check")) {
  writeFileSync(target, page);
} else if (readFileSync(target, "utf8") !== page) {
  process.stderr.write("crates/web/artifacts/contribute.html is stale; run scripts/embed-page\n");
  process.exitCode = 1;
}
