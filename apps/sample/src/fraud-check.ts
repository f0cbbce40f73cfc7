import { Service } from '@prosa/core';
import { CODES, type Decision, type Payment, Screen } from './contracts';

/** Stands in for a model. A real one computes for long enough to deserve its thread. */
@Service()
export class FraudRules {
  /** From 0 to 1. Large sums weigh most, and round ones a little. */
  risk({ amount }: Payment): number {
    return Math.min(1, amount / 100_000 + (amount % 10_000 === 0 ? 0.3 : 0));
  }
}

@Service(Screen)
export class FraudCheck {
  constructor(private readonly rules: FraudRules) {}

  handle(payment: Payment): Decision {
    return { code: this.rules.risk(payment) > 0.95 ? CODES.suspectedFraud : CODES.approved };
  }
}
