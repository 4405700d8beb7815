// Installs and builds whatever is missing or out of date. It runs before any package is installed.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

process.chdir(path.join(import.meta.dirname, ".."));

// No dependency needs its install script, and this package's own `prepare` would only build twice.
if (!isInstalled()) {
  step(
    "Installing dependencies",
    "npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error",
  );
}
if (!isBuilt()) step("Building", "npm run --silent build");

function isInstalled() {
  const installed = packagesIn("node_modules/.package-lock.json");
  return Object.entries(packagesIn("package-lock.json")).every(
    ([folder, { version, optional }]) => folder === "" || optional || installed[folder]?.version === version,
  );
}

function packagesIn(lockFile) {
  return fs.existsSync(lockFile) ? JSON.parse(fs.readFileSync(lockFile, "utf8")).packages : {};
}

function isBuilt() {
  const stamp = fs.statSync("dist/.built", { throwIfNoEntry: false });
  const inputs = ["package-lock.json", "tsconfig.json", ...["src", "scripts"].flatMap(everythingIn)];
  return stamp !== undefined && inputs.every((file) => fs.statSync(file).mtimeMs <= stamp.mtimeMs);
}

/** Folders too, because a deleted file shows only in its folder's time. */
function everythingIn(folder) {
  return [folder, ...fs.readdirSync(folder, { recursive: true }).map((file) => path.join(folder, file))];
}

function step(title, command) {
  console.error(`${title}…`);
  const { status } = spawnSync(command, { shell: true, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}
