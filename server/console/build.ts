/** Bundles the console. It needs the sources and the dev dependencies, so an installed package never calls it. */
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const app = fileURLToPath(new URL("app", import.meta.url));

export async function buildConsole(outDir: string): Promise<void> {
  const { outputFiles, metafile } = await build({
    absWorkingDir: app,
    entryPoints: ["main.tsx", "index.html", "icon.svg"],
    loader: { ".html": "copy", ".svg": "copy", ".woff2": "file" },
    assetNames: "[name]",
    outdir: outDir,
    bundle: true,
    minify: true,
    format: "esm",
    target: ["chrome123", "firefox124", "safari17.5"],
    // The client imports it only where there is no WebSocket.
    external: ["ws"],
    legalComments: "none",
    metafile: true,
    write: false,
  });
  const files = new Map<string, Uint8Array | string>(outputFiles.map((file) => [basename(file.path), file.contents]));
  files.set("licenses.txt", await licensesOf(Object.keys(metafile.inputs)));

  await mkdir(outDir, { recursive: true });
  for (const [name, contents] of files) {
    await writeFile(join(outDir, name), contents);
    if (name === "main.js") await writeFile(join(outDir, `${name}.gz`), gzipSync(contents));
  }
}

/** The bundle copies its libraries, whose licences ask that their notices travel with the copy. */
async function licensesOf(inputs: readonly string[]): Promise<string> {
  const folders = new Map<string, string>();
  for (const input of inputs) {
    const [folder, name] = /^.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(input) ?? [];
    if (folder !== undefined && name !== undefined) folders.set(name, join(app, folder));
  }
  const notices = [...folders].sort().map(async ([name, folder]) => {
    const file = (await readdir(folder)).find((entry) => /^licen[cs]e/i.test(entry));
    if (file === undefined) throw new Error(`${name} is bundled into the console but has no licence file`);
    return `${name}\n\n${(await readFile(join(folder, file), "utf8")).trim()}\n`;
  });
  return (await Promise.all(notices)).join("\n---\n\n");
}
