/** The two proofs of an input. The letters are those of docs/formats.md. */

import { join, keccak, toInteger, uint } from "./bytes.ts";
import type { Scheme } from "./scheme.ts";

const SIGN = 1;
const POWER = 3;
/** A nonce is this much longer than its witness: the challenge, and as much again to hide it. */
const NONCE_MARGIN = 256;

/** Gives that many secret, uniform bytes. */
export type Random = (length: number) => Uint8Array;

/** The exponents of g and h in a ciphertext. */
export interface Opening {
  plaintext: bigint;
  blinding: bigint;
}

/** Where a record belongs among its author's. */
export interface Place {
  index: number;
  level: number;
  path: number;
}

export interface ProvedRecord {
  /** Of the whole record. */
  hash: Uint8Array;
  /** The part that travels. */
  fresh: Uint8Array;
}

/** That Z holds the product of what Y and X hold. */
interface Product {
  kind: number;
  place: Place;
  y: Opening;
  x: Opening;
  z: Opening;
  /** The statement's elements that the workers work out for themselves, and the one that is sent. */
  known: Opening[];
  stated: Opening;
  /** Bounds, in bits, on the witness of p and on those of w and u. */
  plaintextBits: number;
  blindingBits: number;
}

/** Makes one author's records for one survey. */
export class Prover {
  constructor(
    private readonly scheme: Scheme,
    private readonly context: Uint8Array,
    private readonly author: Uint8Array,
    private readonly random: Random,
  ) {}

  /** A plaintext with a fresh blinding. */
  blind(plaintext: bigint): Opening {
    return { plaintext, blinding: this.#below(this.scheme.blindingBits) };
  }

  /** That `y` holds +1 or −1: its square is g, with no blinding. */
  sign(place: Place, y: Opening): ProvedRecord {
    return this.#prove({
      kind: SIGN,
      place,
      y,
      x: y,
      z: { plaintext: 1n, blinding: 0n },
      known: [],
      stated: y,
      plaintextBits: 1,
      blindingBits: this.scheme.blindingBits + 8,
    });
  }

  /** That `z` is the next power of `y` after `x`. */
  power(place: Place, y: Opening, x: Opening, z: Opening): ProvedRecord {
    return this.#prove({
      kind: POWER,
      place,
      y,
      x,
      z,
      known: [y, x],
      stated: z,
      plaintextBits: 65,
      blindingBits: this.scheme.blindingBits + 130,
    });
  }

  #prove(product: Product): ProvedRecord {
    const { place, y, x, z, plaintextBits, blindingBits } = product;
    const p = this.#secret(y.plaintext, plaintextBits);
    const w = this.#secret(y.blinding, blindingBits);
    const u = this.#secret(z.blinding - y.plaintext * x.blinding, blindingBits);
    // A = g^p · h^w and B = X^p · h^u, at the nonces. X is opened, so B takes no power of it.
    const a = { plaintext: p.nonce, blinding: w.nonce };
    const b = { plaintext: x.plaintext * p.nonce, blinding: x.blinding * p.nonce + u.nonce };

    const implied = join(
      uint(1, product.kind),
      this.author,
      uint(4, place.index),
      uint(1, place.level),
      uint(8, place.path),
      this.#encrypt(product.known),
    );
    const elements = this.#encrypt([product.stated, a, b]);
    const e = toInteger(keccak(this.context, implied, elements).subarray(0, 16));
    const responses = [p, w, u].map(({ witness, nonce, responseBits }) =>
      this.scheme.encodeResponse(nonce + e * witness, responseBits),
    );
    const fresh = join(elements, ...responses);
    return { hash: keccak(implied, fresh), fresh };
  }

  /** A witness with its nonce, whose top bit is set so that the response is never negative. */
  #secret(witness: bigint, witnessBits: number) {
    const bits = witnessBits + NONCE_MARGIN;
    return { witness, nonce: (1n << BigInt(bits)) + this.#below(bits), responseBits: bits + 2 };
  }

  #below(bits: number): bigint {
    return BigInt.asUintN(bits, toInteger(this.random(Math.ceil(bits / 8))));
  }

  #encrypt(openings: Opening[]): Uint8Array {
    return join(...openings.map((o) => this.scheme.encrypt(o.plaintext, o.blinding)));
  }
}
