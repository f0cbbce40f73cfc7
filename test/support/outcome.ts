import { ServiceError } from '@prosa/core';

/** The error that a request ends in. Fails the test if it gets a response, or any other kind of error. */
export async function errorOf(request: Promise<unknown>): Promise<ServiceError> {
  const outcome = await request.then(
    (response) => ({ unexpected: response }),
    (error) => error,
  );
  expect(outcome).toBeInstanceOf(ServiceError);
  return outcome;
}
