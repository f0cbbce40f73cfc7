import type { Tvf } from '@prosa/tvf';

/** The values of field 70 that the adaptors know. */
export const [SIGN_ON, SIGN_OFF, ECHO] = ['001', '002', '301'];

/** A request, an advice or a notification, as opposed to the answer to one. */
export function awaitsReply(mti: string): boolean {
  return Number(mti[2]) % 2 === 0;
}

export function isRepeat(mti: string): boolean {
  return Number(mti[3]) % 2 === 1;
}

/** Whether its sender repeats it until it is answered: a reversal, an advice or a notification. */
export function isStored(mti: string): boolean {
  return mti[1] === '4' || mti[2] !== '0';
}

export function isNetworkManagement(mti: string): boolean {
  return mti[1] === '8';
}

/** What a repeat repeats: 0420 for 0421. */
export function originalOf(mti: string): string {
  return mti.slice(0, 3) + String(Number(mti[3]) & ~1);
}

/** 0430 for 0420 and for 0421, and for 0430 itself. */
export function replyTo(mti: string): string {
  return mti.slice(0, 2) + String(Number(mti[2]) | 1) + originalOf(mti).slice(3);
}

/** Whether a message only keeps the link up, so that agreeing to it promises nothing. */
export function isUpkeep(message: Tvf): boolean {
  const mti = message.getString(0);
  if (!isNetworkManagement(mti)) return false;
  // Later versions of the standard say in field 24 what the message is for.
  return message.contains(70) ? [SIGN_ON, SIGN_OFF, ECHO].includes(message.getString(70)) : mti.startsWith('0');
}
