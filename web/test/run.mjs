// Bundles the given files of this folder and runs them, because Node 20 reads no TypeScript.

import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
mkdirSync("node_modules/.cache", { recursive: true });
const outdir = mkdtempSync("node_modules/.cache/tests-");
try {
  await build({
    absWorkingDir: process.cwd(),
    entryPoints: process.argv.slice(2),
    outdir,
    outExtension: { ".js": ".mjs" },
    bundle: true,
    platform: "node",
    format: "esm",
    sourcemap: "inline",
    external: ["playwright-core", "axe-core"],
  });
  for (const file of readdirSync(outdir)) {
    const flags = ["--enable-source-maps", "--test-reporter=spec"];
    const ran = spawnSync(process.execPath, [...flags, `${outdir}/${file}`], { stdio: "inherit" });
    if (ran.status !== 0) process.exitCode = 1;
  }
} finally {
  rmSync(outdir, { recursive: true });
}
