/** Something to measure. Every subject builds a new 8-field message for each request, and gets it echoed. */
export interface Subject<Response = unknown> {
  call(sequence: number): Promise<Response>;
  /** The sequence number that a response carries, to check that it answers its own request. */
  sequenceOf(response: Response): number;
  close(): unknown;
}

export interface Payment {
  pan: string;
  processingCode: string;
  amount: number;
  sequence: number;
  merchantType: number;
  terminal: string;
  merchant: string;
  currency: string;
}

export function payment(sequence: number): Payment {
  return {
    pan: '4111111111111111',
    processingCode: '000000',
    amount: 1200,
    sequence,
    merchantType: 5411,
    terminal: 'TERM0001',
    merchant: 'MERCHANT0000001',
    currency: '978',
  };
}

/** A subject whose messages are `Payment` objects. */
export function paymentSubject(send: (message: Payment) => Promise<Payment>, close: () => unknown): Subject<Payment> {
  return { call: (sequence) => send(payment(sequence)), sequenceOf: (response) => response.sequence, close };
}
