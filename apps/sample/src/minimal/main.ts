import { ProsaFactory } from '@prosa/core';
import { AppModule } from './app-module';

void ProsaFactory.run(AppModule);
