import { defineService, type ServiceDefinition } from '@prosa/core';
import { Tag, TypedTvf } from '@prosa/tvf';
import { IsCreditCard, Matches, Max, Min } from 'class-validator';

/** The tags are the fields of ISO 8583, so terminals and shops reach one service with no mapping. */
export class Payment {
  @Tag(2, { mask: 'pan' }) @Matches(/^\d+$/) @IsCreditCard() pan!: string;
  /** In cents. */
  @Tag(4, { type: 'unsigned' }) @Min(1) @Max(999_999_999_999) amount!: number;
  /** With the terminal, it names the payment: in a repeat, and in its reversal. */
  @Tag(37) @Matches(/^[A-Za-z\d]{12}$/) reference!: string;
  @Tag(41) @Matches(/^[A-Za-z\d]{8}$/) terminal!: string;
}

export class IssuerRequest extends Payment {
  @Tag(0, { required: true }) mti!: string;
}

export class Decision {
  @Tag(39, { required: true }) code!: string;
}

export class SettlementRow {
  @Tag(101) id!: string;
  @Tag(102) kind!: 'payment' | 'reversal';
  /** Masked already. */
  @Tag(103) card!: string;
  @Tag(104) amount!: number;
}

/** Field 39. */
export const CODES = {
  approved: '00',
  noSuchIssuer: '15',
  noFunds: '51',
  suspectedFraud: '59',
  tooLate: '68',
  unavailable: '91',
  duplicate: '94',
} as const;

const idempotent = { idempotent: true };

/** A repeat gets the first answer. */
export const Pay = defineService('PAY', Payment, Decision, idempotent);
/** From a terminal that got no answer. It is answered once the switch has taken it on. */
export const Undo = defineService('UNDO', Payment, Decision, idempotent);
/** From the outbox. It is answered once the issuer has done it. */
export const Reverse = defineService('REVERSE', Payment, Decision, idempotent);
export const Screen = defineService('SCREEN', Payment, Decision, idempotent);
/** A repeated row has the same `id` and `kind`, which its reader counts once. */
export const Settle = defineService('SETTLE', SettlementRow, TypedTvf, idempotent);

export type IssuerServices = Record<'authorize' | 'reverse', ServiceDefinition<IssuerRequest, Decision>>;

function servicesOf(issuer: string): IssuerServices {
  return {
    authorize: defineService(`${issuer}_AUTHORIZE`, IssuerRequest, Decision),
    reverse: defineService(`${issuer}_REVERSE`, IssuerRequest, Decision, idempotent),
  };
}

export const ISSUERS = { LOCAL: servicesOf('LOCAL'), REMOTE: servicesOf('REMOTE') };
export type IssuerName = keyof typeof ISSUERS;

export function withMti(mti: string, { pan, amount, reference, terminal }: Payment): IssuerRequest {
  return { mti, pan, amount, reference, terminal };
}

export function idOf({ terminal, reference }: Pick<Payment, 'terminal' | 'reference'>): string {
  return `${terminal}/${reference}`;
}
