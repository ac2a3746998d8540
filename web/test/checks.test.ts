/** Each check that the page makes of a worker's word, against a worker that fails it. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { secp256k1 } from "@noble/curves/secp256k1";
import { type Address, bytesToHex, type Hex, hexToBytes, keccak256, zeroHash } from "viem";
import { join, toInteger, uint } from "../src/protocol/bytes.ts";
import { readLink } from "../src/protocol/link.ts";
import { encodeMessage, messageHash } from "../src/protocol/message.ts";
import { paillier } from "../src/protocol/paillier.ts";
import { addressOf, sign, signer } from "../src/protocol/signatures.ts";
import { readSpec } from "../src/protocol/spec.ts";
import { workerName } from "../src/ui/words.ts";
import { Workers } from "../src/ui/workers.tsx";
import type { WorkerState } from "../src/visit/state.ts";
import { agreedKey, countedAttempt, isUsed, lieOf, standing } from "../src/visit/state.ts";
import { findInput } from "../src/workers/admission.ts";
import type { Report } from "../src/workers/api.ts";
import { deliver } from "../src/workers/delivery.ts";
import { signedResult } from "../src/workers/result.ts";
import { checkEndorsement, checkTerms } from "../src/workers/terms.ts";
import { description, fragmentOf, secretOf, vectors } from "./support/fixtures.ts";
import { elgamalKey, MockSurvey } from "./support/mock.ts";

const dealing = vectors<{ suite: string; key: Hex }>("inputs").find((c) => c.suite === "paillier")
  ?.key as Hex;

/** In a committee of three, seat n % 3 is responsible for its part 0. */
const account = (n: number): Address => bytesToHex(uint(20, n));

const message = (author: Address, content = 0, part = 0, total = 1) =>
  encodeMessage({ author, part, total }, new Uint8Array(65), uint(1, content));

test("terms count only if every field hashes to the link's survey", async (t) => {
  const mock = await MockSurvey.start(t, { threshold: 2 });
  const given = await mock.worker(0).client.terms();
  const { terms, charter } = given;
  assert.ok(checkTerms(mock.link, given));
  for (const change of [
    { terms: { ...terms, min_values: 1 } },
    { terms: { ...terms, spec: description({ stats: ["max"] }) } },
    { charter: { ...charter, quorum: null } },
    { charter: { ...charter, workers: charter.workers.toReversed() } },
  ]) {
    assert.equal(checkTerms(mock.link, { ...given, ...change }), undefined);
  }
  assert.equal(checkTerms({ ...mock.link, chainId: 1n }, given), undefined);
  assert.equal(checkTerms({ ...mock.link, workers: mock.link.workers.slice(1) }, given), undefined);
});

test("a made-up committee is refused if one account could pass for its threshold", async (t) => {
  const twice = [0, 0, 1].map((seat) => addressOf(secretOf(`worker ${seat}`)));
  for (const options of [{ threshold: 1 }, { threshold: 2, charter: { workers: twice } }]) {
    const mock = await MockSurvey.start(t, options);
    assert.equal(checkTerms(mock.link, await mock.worker(0).client.terms()), undefined);
  }
});

test("a description with anything unknown is not read", () => {
  assert.ok(readSpec(description()));
  for (const change of [{ reveal: "all" }, { version: 2 }, { mode: "new" }, { stats: ["mode"] }]) {
    assert.equal(readSpec(description(change)), undefined);
  }
});

test("a key counts only with its seat's signature, from the URL that it signed", async (t) => {
  const mock = await MockSurvey.start(t);
  const { url, client } = mock.worker(0);
  const given = await client.terms();
  assert.equal(checkEndorsement(mock.survey, 0, url, given), undefined);
  assert.equal(checkEndorsement(mock.survey, 1, url, given), "signature");
  assert.equal(checkEndorsement(mock.survey, 0, "https://relay.example", given), "url");
  for (const change of [{ key: elgamalKey("other", 3) }, { url: "https://relay.example" }]) {
    assert.equal(checkEndorsement(mock.survey, 0, url, { ...given, ...change }), "signature");
  }
  mock.worker(0).lies.key = `0x${"00".repeat(4 * 33)}`;
  assert.equal(checkEndorsement(mock.survey, 0, url, await client.terms()), "key");
});

test("a paillier key must be the charter's, and must hide something", async (t) => {
  const mock = await MockSurvey.start(t, { workers: 2, charter: { suite: "paillier", dealing } });
  const { url, client } = mock.worker(0);
  assert.equal(checkEndorsement(mock.survey, 0, url, await client.terms()), undefined);
  const bytes = hexToBytes(dealing);
  const withH = (h: bigint) => join(bytes.subarray(0, 258), uint(512, h), bytes.subarray(770));
  mock.worker(0).lies.key = bytesToHex(withH(4n));
  assert.equal(checkEndorsement(mock.survey, 0, url, await client.terms()), "key");
  const n = toInteger(bytes.subarray(2, 258));
  for (const h of [0n, 1n, n + 1n, n * n - 1n]) {
    assert.throws(() => paillier(withH(h), 2), /hides nothing/);
  }
});

test("the high-s twin of a signature is refused, as the contract refuses it", () => {
  const signature = sign(secretOf("any"), zeroHash);
  const s = toInteger(signature.subarray(32, 64));
  const v = 55n - toInteger(signature.subarray(64));
  const twin = join(signature.subarray(0, 32), uint(32, secp256k1.CURVE.n - s), uint(1, v));
  assert.equal(signer(zeroHash, bytesToHex(signature)), addressOf(secretOf("any")));
  assert.equal(signer(zeroHash, bytesToHex(twin)), undefined);
});

function stateOf(mock: MockSurvey, words: Partial<WorkerState>[]) {
  const workers = words.map((word) => ({ url: "", heard: true, ...word }));
  return { link: mock.link, survey: mock.survey, workers };
}

test("it takes t workers to agree a key, call an invitation used, or name the pin", async (t) => {
  const mock = await MockSurvey.start(t, { threshold: 2 });
  const report = { ...mock.report, attempt_log: [{ attempt: 1, pinned: true }] } as Report;
  const word = { key: mock.key, holdsInput: true, report };
  const rival = { key: elgamalKey("other", 3) };
  const decided = (state: ReturnType<typeof stateOf>) => [
    agreedKey(state),
    isUsed(state),
    countedAttempt(state),
    state.workers.map((worker) => lieOf(state, worker)),
  ];
  const none = undefined;
  assert.deepEqual(decided(stateOf(mock, [word, rival, {}])), [
    none,
    false,
    none,
    ["key", "key", none],
  ]);
  assert.deepEqual(decided(stateOf(mock, [rival, word, word])), [
    mock.key,
    true,
    1,
    ["key", none, none],
  ]);
});

test("one worker can neither close a survey nor hide its end", async (t) => {
  const mock = await MockSurvey.start(t);
  const phase = (...states: Report["state"][]) => {
    const words = states.map((state) => ({ report: { ...mock.report, state } }));
    return standing(stateOf(mock, words))?.phase;
  };
  assert.equal(phase("void", "running", "running"), "open");
  assert.equal(phase("void", "running"), "open");
  assert.equal(phase("running", "void", "void"), "void");
});

test("a receipt counts only from its seat, for these bytes and a whole dataset", async (t) => {
  const mock = await MockSurvey.start(t);
  const worker = mock.worker(0);
  const send = (seat: number) => deliver(mock.survey, seat, worker.client, [message(account(1))]);
  assert.equal((await send(0)).length, 1);
  await assert.rejects(send(1), /false-receipt/);
  worker.lies.whole = false;
  await assert.rejects(send(0), /dropped/);
  worker.forgesReceipts = true;
  await assert.rejects(send(0), /false-receipt/);
});

test("a redirect is not followed, and a reply is bounded", async (t) => {
  const mock = await MockSurvey.start(t);
  mock.worker(0).redirectTo = mock.worker(1).url;
  await assert.rejects(mock.worker(0).client.terms(), /unreachable/);
  mock.worker(1).lies.url = "x".repeat(300_000);
  await assert.rejects(mock.worker(1).client.terms(), /garbled/);
});

test("a result counts only as t workers have signed it, for this survey", async (t) => {
  const mock = await MockSurvey.start(t, { threshold: 2 });
  mock.finish(9, ["85000"]);
  const { outcome, headers } = await mock.worker(0).client.result();
  const [first, second] = headers;
  assert.ok(first && second);
  const apart = [first, second].map((header) => ({ outcome, headers: [header] }));
  assert.deepEqual(signedResult(mock.survey, apart), outcome);
  const other = { ...outcome, values: ["1"] };
  assert.equal(signedResult(mock.survey, [{ outcome: other, headers }]), undefined);
  for (const useless of [
    first,
    { ...second, signature: first.signature },
    mock.worker(1).signHeader({ ...second.header, kind: 8 }),
    mock.worker(1).signHeader({ ...second.header, survey: zeroHash }),
  ]) {
    assert.equal(signedResult(mock.survey, [{ outcome, headers: [first, useless] }]), undefined);
  }
});

const lookUp = async (mock: MockSurvey, author: Address, attempt = 0) =>
  (await findInput(mock.survey, mock.worker(0).client, attempt, author))?.messages;

test("the input that counts is the responsible worker's, or else the lowest seat's", async (t) => {
  const mock = await MockSurvey.start(t, { threshold: 2 });
  const crowd = [3, 6, 9, 12, 15].map((n) => message(account(n)));
  const late = (content: number) => message(account(7), content);
  const dataset = [0, 1].map((part) => message(account(20), 0, part, 17));
  const unfinished = message(account(23), 0, 0, 17);
  const firstPass = [[...crowd, ...dataset.slice(1)], [], [...dataset.slice(0, 1), unfinished]];
  mock.close([firstPass, [[], [late(1)], [late(2)]]], { attempt: 1 });
  for (const [at, bytes] of crowd.entries()) {
    assert.deepEqual(await lookUp(mock, account(3 * at + 3), 1), [messageHash(bytes)]);
  }
  assert.deepEqual(await lookUp(mock, account(7), 1), [messageHash(late(1))]);
  assert.deepEqual(await lookUp(mock, account(20), 1), dataset.map(messageHash));
  assert.deepEqual(await lookUp(mock, account(23), 1), []);
  assert.deepEqual(await lookUp(mock, account(18), 1), []);
  assert.equal(await lookUp(mock, account(3), 0), undefined);
});

test("a batch that was signed for this page alone does not pass for inclusion", async (t) => {
  const mock = await MockSurvey.start(t);
  const own = message(account(3));
  const substitute = message(account(3), 1);
  mock.close([[[substitute]]]);
  const agreed = mock.batches;
  const [inFirst, , , inSecond] = agreed;
  assert.ok(inFirst && inSecond);
  const { previous } = inSecond.header;
  for (const shown of [
    agreed.with(0, mock.batch(0, {}, [own])),
    agreed.with(3, mock.batch(0, { step: 1, previous }, [own])),
    agreed.with(0, { ...inFirst, pages: [keccak256(own)] }),
    agreed.slice(0, -1),
  ]) {
    mock.batches = shown;
    assert.equal(await lookUp(mock, account(3)), undefined);
  }
  mock.batches = agreed;
  assert.deepEqual(await lookUp(mock, account(3)), [messageHash(substitute)]);
  mock.pages.set(keccak256(substitute), own);
  await assert.rejects(lookUp(mock, account(3)), /garbled/);
});

test("an empty page in a batch does not hide the message that counts", async (t) => {
  const mock = await MockSurvey.start(t);
  const own = message(account(3));
  const substitute = message(account(3), 1);
  // Seat 0 leaves the account out of its first pass, and has the lowest seat in the second.
  mock.close([[], [[substitute, new Uint8Array()], [own], [own]]]);
  assert.deepEqual(await lookUp(mock, account(3)), [messageHash(substitute)]);
});

test("a reply with a great many faults costs no more than one with a single fault", async (t) => {
  const mock = await MockSurvey.start(t);
  const worker = mock.worker(0);
  const cost = async (report: object) => {
    worker.lies.report = report;
    const before = process.cpuUsage();
    await assert.rejects(worker.client.report(), /garbled/);
    return process.cpuUsage(before).user;
  };
  const junk = Array(300_000).fill(0);
  const single = await cost({ state: "lost", junk });
  const many = await cost({ attempt_log: junk });
  assert.ok(many < 2 * single, `${many} µs against ${single} µs`);
});

test("a worker that is reached without HTTPS does not pass for the site of that name", () => {
  assert.equal(workerName("https://union.example/worker/"), "union.example/worker");
  assert.equal(workerName("http://union.example/worker/"), "http://union.example/worker");
  assert.equal(workerName("http://127.0.0.1.example"), "http://127.0.0.1.example");
  assert.equal(workerName("http://127.0.0.1:8001"), "127.0.0.1:8001");
});

test("a worker's URL cannot turn the routes into a query or a fragment", async (t) => {
  const { link } = await MockSurvey.start(t);
  for (const url of ["https://union.example/upload#", "https://union.example/?"]) {
    assert.equal(readLink(fragmentOf({ ...link, workers: link.workers.with(0, url) })), "damaged");
  }
});

test("workers below the threshold cannot pass off their key as the confirmed one", async (t) => {
  const mock = await MockSurvey.start(t);
  const theirs = { url: mock.worker(0).url, key: elgamalKey("other", 3) };
  const honest = { url: mock.worker(2).url, key: mock.key };
  const shown = JSON.stringify(Workers({ state: stateOf(mock, [theirs, theirs, honest]) }));
  assert.doesNotMatch(shown, /Has confirmed|than it should/);
});
