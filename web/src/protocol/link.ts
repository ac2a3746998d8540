/** A link's fragment, which no server sees. */

import { secp256k1 } from "@noble/curves/secp256k1";
import { base64urlnopad } from "@scure/base";
import { bytesToHex, type Hex } from "viem";
import { keccak, Reader, toInteger } from "./bytes.ts";
import type { Deployment } from "./signatures.ts";

const VERSION = "1";

export interface Link extends Deployment {
  survey: Hex;
  /** In seat order, as each worker has registered its own. */
  workers: string[];
  /** The key of an account on the survey's allow-list. */
  invitation?: Uint8Array;
}

export type LinkFault = "missing" | "damaged" | "newer";

function isPlainUrl(text: string): boolean {
  const url = new URL(text);
  // `search` and `hash` are empty after a bare ? or #, which would still swallow the routes.
  const hasExtras = url.username + url.password !== "" || /[?#]/.test(text);
  return ["http:", "https:"].includes(url.protocol) && !hasExtras;
}

function decode(body: Uint8Array): Link {
  const reader = new Reader(body);
  const text = new TextDecoder("utf-8", { fatal: true });
  const link: Link = {
    chainId: toInteger(reader.take(8)),
    contract: bytesToHex(reader.take(20)),
    survey: bytesToHex(reader.take(32)),
    workers: Array.from({ length: reader.number(1) }, () =>
      text.decode(reader.take(reader.number(2))),
    ),
  };
  if (link.workers.length === 0 || link.workers.length > 16 || !link.workers.every(isPlainUrl)) {
    throw new Error("the link's workers are not a committee's");
  }
  if (reader.remaining === 0) return link;
  const invitation = reader.take(reader.remaining);
  if (!secp256k1.utils.isValidPrivateKey(invitation)) throw new Error("the invitation is no key");
  return { ...link, invitation };
}

/** `fragment` is what follows the #. */
export function readLink(fragment: string): Link | LinkFault {
  if (fragment === "") return "missing";
  // Mail programs may take the punctuation after a link for a part of it.
  const [, version, encoded = "", checksum] = /^(\d+)\.([\w-]*)\.?(\w*)/.exec(fragment) ?? [];
  if (version === undefined) return "damaged";
  if (version !== VERSION) return "newer";
  try {
    const body = base64urlnopad.decode(encoded);
    return bytesToHex(keccak(body).subarray(0, 4)) === `0x${checksum}` ? decode(body) : "damaged";
  } catch {
    return "damaged";
  }
}
