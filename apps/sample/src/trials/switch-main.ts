import { ProsaFactory } from '@prosa/core';
import { TrialModule } from './trial-module';

void ProsaFactory.run(TrialModule);
