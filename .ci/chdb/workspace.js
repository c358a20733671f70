// Runs the joist binary in ../../bin, and reads what it writes with chdb. That is ClickHouse, whose Delta
// reader is delta-kernel-rs and shares no code with Joist.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import chdb from "chdb";

export const repository = fileURLToPath(new URL("../..", import.meta.url));
const binary = path.join(repository, "bin", "joist");

// chdb reads only what is under the working directory.
const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "joist-chdb-")));
process.chdir(root);
process.on("exit", () => fs.rmSync(root, { recursive: true, force: true }));

const settings = [
  "output_format_json_quote_64bit_integers = 0",
  "date_time_output_format = 'iso'",
  "session_timezone = 'UTC'",
];

/** Returns the rows of a query as objects. */
export function query(sql, ...more) {
  return parseLines(chdb.query(`${sql} SETTINGS ${[...settings, ...more].join(", ")}`, "JSONEachRow"));
}

function parseLines(text) {
  return text.split("\n").filter(Boolean).map((line) => JSON.parse(line));
}

/** Returns rows as sorted text. A timestamp loses its fraction if that is zero. */
export function canonical(rows) {
  return rows.map((row) => JSON.stringify(row).replace(/(T\d\d:\d\d:\d\d)\.0+Z"/g, '$1Z"')).sort();
}

/** A folder with a pipeline file, whose output is the folder "lake". */
export class Workspace {
  dir = fs.mkdtempSync(path.join(root, "case-"));

  path(...names) {
    return path.join(this.dir, ...names);
  }

  write(name, text) {
    fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), text);
  }

  joist(...args) {
    return this.joistBytes(...args).toString();
  }

  joistBytes(...args) {
    return execFileSync(binary, args, { cwd: this.dir, stdio: "pipe", maxBuffer: 1 << 28 });
  }

  /** Runs a pipeline, which stays in pipeline.yaml. */
  run(pipeline) {
    this.write("pipeline.yaml", pipeline);
    this.joist("run", "pipeline.yaml", "--threads", "2");
  }

  /** Follows pipeline.yaml, and kills the process some milliseconds after it has said a phrase. */
  async kill(phrase, delay) {
    const follower = spawn(binary, ["run", "pipeline.yaml", "--follow"], { cwd: this.dir, stdio: ["ignore", "ignore", "pipe"] });
    const exited = once(follower, "exit");
    const said = [];
    for await (const line of createInterface({ input: follower.stderr })) {
      said.push(line);
      if (line.includes(phrase)) break;
    }
    await sleep(delay);
    follower.kill("SIGKILL");
    const [, signal] = await exited;
    assert.equal(signal, "SIGKILL", said.join("\n"));
  }

  /** Returns the kept commits, oldest first. */
  commits() {
    return fs.readdirSync(this.path("lake", "_commits"))
      .filter((name) => name.endsWith(".json"))
      .map((name) => JSON.parse(fs.readFileSync(this.path("lake", "_commits", name))))
      .sort((a, b) => a.epoch - b.epoch);
  }

  source(table) {
    return `deltaLakeLocal('${this.path("lake", table)}')`;
  }

  /** Returns a table as chdb reads it: at a version, or else at its newest. */
  read(table, version, where = "true") {
    const at = version === undefined ? [] : [`delta_lake_snapshot_version = ${version}`];
    return query(`SELECT * FROM ${this.source(table)} WHERE ${where}`, ...at);
  }

  /** Returns a table as Joist prints it. */
  show(table, epoch) {
    return parseLines(this.joist("show", "lake", table, "--epoch", String(epoch), "--format", "jsonl"));
  }

  /** Checks one version of a table, and returns how many rows it has. */
  check(table, epoch) {
    const shown = canonical(this.show(table, epoch));
    assert.deepEqual(canonical(this.read(table, epoch)), shown, `${table} at epoch ${epoch}`);
    return shown.length;
  }

  /** Checks every table of every kept epoch, and that a read with no version gives the newest. */
  checkAll() {
    const commits = this.commits();
    for (const commit of commits) {
      for (const table of commit.tables) {
        assert.equal(this.check(table.name, commit.epoch), table.rows);
      }
    }
    const newest = commits.at(-1);
    for (const { name } of newest.tables) {
      assert.deepEqual(canonical(this.read(name)), canonical(this.read(name, newest.epoch)), `the newest ${name}`);
    }
    assert.ok(newest.tables.some((table) => table.rows > 0), "there were no rows to compare");
  }
}
