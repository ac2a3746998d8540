/** Exponential ElGamal on secp256k1: g^m · h^r is the pair (r·G, m·G + r·H). */

import { mod } from "@noble/curves/abstract/modular";
import { secp256k1 } from "@noble/curves/secp256k1";
import { join, uint } from "./bytes.ts";
import type { Scheme } from "./scheme.ts";

const Point = secp256k1.ProjectivePoint;
type Point = typeof Point.BASE;

const POINT_BYTES = 33;
const ORDER = secp256k1.CURVE.n;
/** A table of this width pays for itself within one value. */
const WINDOW_BITS = 6;

function times(point: Point, scalar: bigint): Point {
  const reduced = mod(scalar, ORDER);
  return reduced === 0n ? Point.ZERO : point.multiply(reduced);
}

function encode(point: Point): Uint8Array {
  return point.equals(Point.ZERO) ? new Uint8Array(POINT_BYTES) : point.toRawBytes(true);
}

/** Throws unless the key is H ‖ one point for each worker, and H is a point other than infinity. */
export function elgamal(key: Uint8Array, workers: number): Scheme {
  if (key.length !== POINT_BYTES * (workers + 1)) throw new Error("the key has the wrong length");
  const h = Point.fromHex(key.subarray(0, POINT_BYTES));
  h._setWindowSize(WINDOW_BITS);
  return {
    // The order is within 2^129 of 2^256, so reducing leaves no bias to speak of.
    blindingBits: 256,
    encrypt(plaintext, blinding) {
      const masked = times(Point.BASE, plaintext).add(times(h, blinding));
      return join(encode(times(Point.BASE, blinding)), encode(masked));
    },
    encodeResponse: (response) => uint(32, mod(response, ORDER)),
  };
}
