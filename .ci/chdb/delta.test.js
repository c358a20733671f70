import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import test from "node:test";
import { canonical, query, repository, Workspace } from "./workspace.js";

/** Returns the rows of one arrival. It is three days after the one before, and repeats some of its rows. */
function orders(arrival) {
  const names = ["rice", "é x", "07", "7", "a'b", "naan", "lentils"];
  let text = "members,time,weight,shop\n";
  for (let i = 0; i < 6; i++) {
    const members = [i, i * arrival + 1, i + 2 * arrival].map((n) => names[n % names.length]).join(";");
    const time = new Date(Date.UTC(2025, 0, 6 + 3 * arrival, i)).toISOString();
    text += `${members},${time},${1 + i / 4},${["north", "south east"][i % 2]}\n`.repeat(1 + (i % 2));
  }
  return text;
}

function pipeline(stages, head = "version: 2") {
  return `${head}\noutput: lake\nstages:\n${stages.map((stage) => `  - {${stage}}\n`).join("")}`;
}

const source = 'id: orders, type: ingest, path: in, members: members, separator: ";", time: time, weight: weight';
const truss = ["id: facets, type: reduce, from: orders", "id: supports, type: support, from: facets"];
const whole = "id: whole, type: peel, from: supports";
const live = "id: live, type: peel, from: supports, save: changes";
const weeks = "id: weeks, type: window, from: orders, every: 7d, save: true";
const recent = "id: recent, type: window, from: orders, last: 5d, save: changes";

/** Adds the arrivals first to last, with a run for each. */
function feed(w, text, first, last) {
  for (let arrival = first; arrival <= last; arrival++) {
    w.write(`in/${arrival}.csv`, orders(arrival));
    w.run(text);
  }
}

// Each case is a pipeline that gets some arrivals. A new kind of table needs only a line here.
const cases = {
  "whole tables": { stages: [`${source}, save: true`, ...truss, whole] },
  "tables saved as changes": { stages: [source, ...truss, live, recent], head: "version: 2\nlake: {snapshot_every: 5}", arrivals: 12 },
  "empty tables": {
    stages: [`${source}, save: true`, "id: none, type: filter, from: orders, min_size: 9", "id: live, type: filter, from: orders, min_size: 9, save: changes"],
    arrivals: 2,
  },
  "windowed tables": { stages: [source, weeks, "id: facets, type: reduce, from: weeks, save: changes", "id: sizes, type: stats, from: facets"] },
  "tables partitioned by name": { stages: [`${source}, partition: shop, save: true`, ...truss, whole, live, weeks, recent], arrivals: 4 },
  "compacted windows": { stages: [source, weeks.replace("7d", "3h")], arrivals: 10 },
  "times as integers": { stages: [source, weeks], head: "version: 1\nlake: {delta: true}", arrivals: 2 },
  "retention": { stages: [source, ...truss, whole, live, weeks, recent], head: "version: 2\nlake: {keep_epochs: 3, snapshot_every: 5}", arrivals: 13 },
  "one kept epoch": { stages: [source, weeks, recent], head: "version: 2\nlake: {keep_for: 1ms}" },
};
for (const [name, { stages, head, arrivals = 5 }] of Object.entries(cases)) {
  test(name, () => {
    const w = new Workspace();
    feed(w, pipeline(stages, head), 1, arrivals);
    w.checkAll();
  });
}

test("a moved lake reads, and goes on", () => {
  const [w, moved] = [new Workspace(), new Workspace()];
  const text = pipeline([source, weeks, recent], "version: 2\nlake: {keep_epochs: 2}");
  feed(w, text, 1, 4);
  fs.renameSync(w.dir, moved.dir);
  moved.checkAll();
  assert.throws(() => moved.read("weeks", 2), "an expired version can be read");
  feed(moved, text, 5, 5);
  moved.checkAll();
});

test("a lake of version 1 is carried forward and back", () => {
  const w = new Workspace();
  const stages = [source, ...truss, live, weeks, recent];
  feed(w, pipeline(stages, "version: 1\nlake: {keep_epochs: 3}"), 1, 5);
  w.run(pipeline(stages));
  feed(w, pipeline(stages), 6, 7);
  assert.deepEqual(w.commits().map((commit) => commit.epoch), [3, 4, 5, 6, 7, 8]);
  w.checkAll();

  w.run(pipeline(stages, "version: 1"));
  assert.deepEqual(fs.readdirSync(w.path("lake"), { recursive: true }).filter((name) => /_delta_log|deletion_vector/.test(name)), []);
  const folder = query(`SELECT count() AS n FROM file('${w.path("lake/weeks/epoch=9/*.parquet")}')`);
  assert.deepEqual(folder, [{ n: w.show("weeks", 9).length }]);
});

test("a released lake gets logs for all its epochs", () => {
  const w = new Workspace();
  fs.cpSync(path.join(repository, "testdata", "format-1"), w.dir, { recursive: true });
  w.run(fs.readFileSync(w.path("pipeline.yaml"), "utf8").replace("version: 1", "version: 2"));
  assert.equal(w.commits().length, 3);
  w.checkAll();
});

test("the logs of a stored lake go on", () => {
  const w = new Workspace();
  fs.cpSync(path.join(repository, "testdata", "format-2"), w.dir, { recursive: true });
  w.write("in/3.csv", "members,time\nrice sugar flour,2025-01-21\n");
  w.joist("run", "pipeline.yaml");
  assert.equal(w.commits().length, 3);
  w.checkAll();
});

test("tables come, change and go", () => {
  const w = new Workspace();
  const steps = [
    ["id: out, type: window, from: orders, last: 5d"],
    ["id: out, type: window, from: orders, last: 5d, save: changes"],
    ["id: out, type: window, from: orders, last: 5d, save: changes", weeks],
    [weeks],
    ["id: out, type: reduce, from: orders", weeks],
  ];
  steps.forEach((stages, i) => feed(w, pipeline([`${source}, save: true`, ...stages]), i + 1, i + 1));
  w.checkAll();
  assert.deepEqual(w.read("out", 4), []);
});

test("vectors span several files and pages", () => {
  const w = new Workspace();
  const group = (size) => Array.from({ length: size }, (_, i) => `v${i}`).join(" ");
  const text = pipeline(["id: orders, type: ingest, path: in, format: groups", truss[0], `${truss[1]}, max_size: 4, save: changes`]);
  for (const [i, groups] of [group(38), "v1 v2 v30 a", "v5 v6 b\nv1 v2 v30 b"].entries()) {
    w.write(`in/${i}.txt`, groups + "\n");
    w.run(text);
  }
  assert.ok(w.commits()[0].tables[0].files.length > 1);
  w.check("supports", 3);
});

test("statistics skip no row that a filter wants", () => {
  const w = new Workspace();
  feed(w, pipeline([source, weeks, recent]), 1, 6);
  for (const table of ["weeks", "recent"]) {
    const shown = w.show(table, 6);
    for (const time of new Set(shown.filter((_, i) => i % 5 === 0).map((row) => row.time))) {
      const got = w.read(table, 6, `time = toDateTime64('${time.slice(0, -1)}', 6, 'UTC')`);
      assert.deepEqual(canonical(got), canonical(shown.filter((row) => row.time === time)));
    }
  }
  const got = w.read("weeks", 6, "has(members, 'naan')");
  assert.deepEqual(canonical(got), canonical(w.show("weeks", 6).filter((row) => row.members.includes("naan"))));
});

test("after kills the log lags at most, and then catches up", async () => {
  const w = new Workspace();
  const text = pipeline([source, weeks, recent], "version: 2\nfollow: {every: 1ms, rows: 3}\nlake: {keep_epochs: 4, snapshot_every: 6}");
  feed(w, text, 1, 1);
  for (let kill = 0; kill < 24; kill++) {
    w.write(`in/${kill + 2}.csv`, orders(kill + 2));
    await w.kill("recent", (kill * 7) % 30);
    const newest = w.commits().at(-1).epoch;
    for (const table of ["weeks", "recent"]) {
      const entries = fs.readdirSync(w.path("lake", table, "_delta_log")).filter((name) => name.endsWith(".json"));
      const version = Math.max(...entries.map((name) => parseInt(name, 10)));
      assert.ok(version === newest || version === newest - 1, `${table} is at version ${version} in epoch ${newest}`);
      assert.deepEqual(canonical(w.read(table)), canonical(w.show(table, version)));
    }
  }
  w.run(text);
  w.checkAll();
});

test("show writes an Arrow stream", () => {
  const w = new Workspace();
  feed(w, pipeline([source, weeks, "id: none, type: filter, from: orders, min_size: 9"]), 1, 2);
  const read = (table, ...flags) => {
    w.write("rows.arrows", w.joistBytes("show", "lake", table, "--format", "arrow", ...flags));
    return query(`SELECT * FROM file('${w.path("rows.arrows")}', ArrowStream)`);
  };
  assert.deepEqual(canonical(read("weeks")), canonical(w.show("weeks", 2)));
  assert.deepEqual(canonical(read("weeks", "--limit", "3")), canonical(w.show("weeks", 2).slice(0, 3)));
  assert.deepEqual(read("none"), []);
});

/** Returns the fenced blocks of one language in a page of the manual. */
function blocks(page, language) {
  return [...page.matchAll(new RegExp("```" + language + "\n(.*?)```", "gs"))].map((match) => match[1]);
}

test("the manual's queries for ClickHouse give their rows", () => {
  const w = new Workspace();
  const [tutorial, engines] = ["tutorial.md", "engines.md"].map((name) => fs.readFileSync(path.join(repository, "docs", name), "utf8"));
  const ask = (sql) => {
    const [select, ...more] = sql.replace(/;\s*$/, "").replace("'lake/", `'${w.path("lake")}/`).split(/\sSETTINGS\s/);
    return query(select, ...more);
  };
  fs.copyFileSync(path.join(repository, "docs", "orders.csv"), w.path("orders.csv"));
  w.run(blocks(tutorial, "yaml")[0]);
  const want = [...tutorial.matchAll(/\| \[(.+), (.+)\] \| (\d+) \| (\d+) \|/g)]
    .map(([, a, b, trussness, support]) => ({ simplex: [a, b], trussness: Number(trussness), support: Number(support) }));
  assert.equal(want.length, 3);
  assert.deepEqual(ask(blocks(tutorial, "sql").at(-1)), want);

  fs.appendFileSync(w.path("orders.csv"), "9001,2025-06-02,rice\n9001,2025-06-02,saffron\n");
  w.joist("run", "pipeline.yaml");
  const [newest, first] = blocks(engines, "sql").filter((sql) => sql.includes("deltaLakeLocal"));
  assert.deepEqual(canonical(ask(newest)), canonical(w.show("trussness", 2)));
  assert.deepEqual(canonical(ask(first)), canonical(w.show("trussness", 1)));
});
