/** Hands an input to one worker. Sending the same bytes again is always safe. */

import type { Hex } from "viem";
import { messageHash } from "../protocol/message.ts";
import { digest } from "../protocol/signatures.ts";
import { Failure, type WorkerClient } from "./client.ts";
import { isFrom, type Survey } from "./terms.ts";

/** The codes of docs/api.md after which the same message can never succeed. */
const FINAL = [
  "closed",
  "conflict",
  "full",
  "malformed",
  "bad-signature",
  "invalid-proof",
  "too-large",
];

export const isFinal = (code: string | undefined) => code !== undefined && FINAL.includes(code);

/** The worker's signature for each message. After a `Failure`, begin again from the first. */
export async function deliver(
  survey: Survey,
  seat: number,
  worker: Pick<WorkerClient, "submit">,
  messages: Uint8Array[],
): Promise<Hex[]> {
  const signatures: Hex[] = [];
  let isWhole = false;
  for (const message of messages) {
    const { signature, whole } = await worker.submit(message);
    const signed = digest(survey, "Receipt", { survey: survey.id, message: messageHash(message) });
    if (!isFrom(survey, seat, signed, signature)) throw new Failure("false-receipt");
    signatures.push(signature);
    isWhole = whole !== false;
  }
  // Earlier parts may have been dropped since their receipts.
  if (!isWhole) throw new Failure("dropped");
  return signatures;
}
