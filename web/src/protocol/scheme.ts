/** What a contributor needs of a committee's key. Both suites write a ciphertext as g^m · h^r. */
export interface Scheme {
  /** The bits of a fresh blinding exponent. */
  readonly blindingBits: number;
  /** The encoded element g^plaintext · h^blinding. The blinding is never negative. */
  encrypt(plaintext: bigint, blinding: bigint): Uint8Array;
  /** Encodes a response, which is below 2^bits. */
  encodeResponse(response: bigint, bits: number): Uint8Array;
}
