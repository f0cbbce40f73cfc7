import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const VERSION = 1;
const [PLAIN, SEALED] = [0, 1];
/** Where the parts of a sealed payload end: version and kind, the key's id, the salt, the nonce. The tag is last. */
const [KIND, ID, SALT, NONCE] = [2, 6, 22, 34];
const TAG = 16;

export const OTHER_KEY = 'is sealed with another key, or with none. Add that key, or an empty one, to old_keys';

const derive = (key: string, salt: Uint8Array, use: string, size: number): Buffer =>
  Buffer.from(hkdfSync('sha256', key, salt, `prosa ${use} ${VERSION}`, size));
const idOf = (key: string): Buffer => derive(key, Buffer.alloc(0), 'key id', ID - KIND);

/** Stored payloads, with AES-256-GCM if there is a key. Each salt gives a key of its own, whose nonces count up. */
export class Seal {
  private readonly keys: ReadonlyMap<string, string>;
  private readonly derived = new Map<string, Buffer>();
  /** Up to the nonce. */
  private readonly head: Buffer | undefined;
  private count = 0n;
  /** Beside a key only on request, since anybody can write a plain payload. */
  private readonly takesPlain: boolean;

  constructor(key: string | undefined, oldKeys: readonly string[] = []) {
    this.takesPlain = key === undefined || oldKeys.includes('');
    this.keys = new Map(
      [...oldKeys.filter((each) => each !== ''), ...(key === undefined ? [] : [key])].map((each) => [
        idOf(each).toString('hex'),
        each,
      ]),
    );
    this.head =
      key === undefined ? undefined : Buffer.concat([Buffer.of(VERSION, SEALED), idOf(key), randomBytes(SALT - ID)]);
  }

  /** It opens only with the same `place`, so that a payload cannot be moved to another. */
  close(bytes: Uint8Array, place: string): Buffer {
    if (this.head === undefined) return Buffer.concat([Buffer.of(VERSION, PLAIN), bytes]);
    const nonce = Buffer.alloc(NONCE - SALT);
    nonce.writeBigUInt64BE(this.count++);
    const cipher = createCipheriv('aes-256-gcm', this.keyFor(this.head), nonce).setAAD(Buffer.from(place));
    return Buffer.concat([this.head, nonce, cipher.update(bytes), cipher.final(), cipher.getAuthTag()]);
  }

  open(payload: Buffer, place: string): Buffer {
    if (payload[0] !== VERSION) throw new Error(`an entry has version ${String(payload[0])}. Upgrade ProSA`);
    if (!this.hasKeyOf(payload)) throw new Error(`an entry ${OTHER_KEY}`);
    if (payload[1] === PLAIN) return payload.subarray(KIND);
    const key = this.keyFor(payload);
    try {
      const cipher = createDecipheriv('aes-256-gcm', key, payload.subarray(SALT, NONCE), { authTagLength: TAG });
      cipher.setAAD(Buffer.from(place)).setAuthTag(payload.subarray(-TAG));
      return Buffer.concat([cipher.update(payload.subarray(NONCE, -TAG)), cipher.final()]);
    } catch {
      throw new Error('an entry is damaged');
    }
  }

  hasKeyOf(payload: Buffer): boolean {
    return payload[1] === PLAIN ? this.takesPlain : this.keys.has(payload.toString('hex', KIND, ID));
  }

  private keyFor(payload: Buffer): Buffer {
    const name = payload.toString('hex', KIND, SALT);
    const known = this.derived.get(name);
    if (known !== undefined) return known;
    const key = this.keys.get(payload.toString('hex', KIND, ID)) as string;
    if (this.derived.size >= 1000) this.derived.clear();
    const made = derive(key, payload.subarray(ID, SALT), 'payload', 32);
    this.derived.set(name, made);
    return made;
  }
}
