import { BuiltinsModule } from '@prosa/builtins';
import { Module } from '@prosa/core';
import { FlowModule } from '@prosa/flow';
import { ISSUERS, Settle } from './contracts';
import { FraudCheck, FraudRules } from './fraud-check';
import { Issuer } from './issuer';
import { Router } from './router';

/** switch.yml makes the instances. */
@Module({
  imports: [BuiltinsModule, FlowModule],
  providers: [Router, Issuer, FraudRules, FraudCheck],
  // The link and the flow that offer these bring no contracts of their own.
  contracts: [ISSUERS.REMOTE.authorize, ISSUERS.REMOTE.reverse, Settle],
})
export class SwitchModule {}
