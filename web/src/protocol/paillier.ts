/** Paillier with g = 1 + n, blinded by short powers of the key's h. */

import { mod } from "@noble/curves/abstract/modular";
import { Reader, toInteger, uint } from "./bytes.ts";
import type { Scheme } from "./scheme.ts";

const KEY_BITS = [2048, 3072];

/** Powers of one base, by a table that grows with the exponents: one product for each hex digit. */
class FixedBase {
  /** rows[i][d] is base^(d · 16^i). */
  readonly #rows: bigint[][] = [];
  readonly #modulus: bigint;
  #nextBase: bigint;

  constructor(base: bigint, modulus: bigint) {
    this.#nextBase = base;
    this.#modulus = modulus;
  }

  #addRow(): bigint[] {
    const row = [];
    let power = 1n;
    while (row.length < 16) {
      row.push(power);
      power = (power * this.#nextBase) % this.#modulus;
    }
    this.#nextBase = power;
    this.#rows.push(row);
    return row;
  }

  power(exponent: bigint): bigint {
    let product = 1n;
    for (let place = 0, rest = exponent; rest > 0n; place++, rest >>= 4n) {
      const row = this.#rows[place] ?? this.#addRow();
      product = (product * (row[Number(rest & 15n)] as bigint)) % this.#modulus;
    }
    return product;
  }
}

function gcd(a: bigint, b: bigint): bigint {
  while (b !== 0n) [a, b] = [b, a % b];
  return a;
}

/** Throws unless the key is a dealing for this many workers, with an h that hides something. */
export function paillier(key: Uint8Array, workers: number): Scheme {
  const reader = new Reader(key);
  const bits = reader.number(2);
  if (!KEY_BITS.includes(bits)) throw new Error("the key has an unknown size");
  const elementBytes = bits / 4;
  const n = toInteger(reader.take(bits / 8));
  const h = toInteger(reader.take(elementBytes));
  const nSquared = n * n;
  if (reader.remaining !== elementBytes * (workers + 1)) {
    throw new Error("the key has the wrong length");
  }
  if (n % 2n === 0n || n >> BigInt(bits - 1) !== 1n || h >= nSquared) {
    throw new Error("the key is malformed");
  }
  if (gcd(n, mod(h * (h * h - 1n), n)) !== 1n) throw new Error("the key hides nothing");

  const powersOfH = new FixedBase(h, nSquared);
  return {
    blindingBits: bits / 2,
    encrypt(plaintext, blinding) {
      const powerOfG = 1n + mod(plaintext, n) * n;
      return uint(elementBytes, (powerOfG * powersOfH.power(blinding)) % nSquared);
    },
    encodeResponse: (response, responseBits) => uint(Math.ceil(responseBits / 8), response),
  };
}
