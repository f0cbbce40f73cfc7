import { Subject as Inbox } from 'rxjs';
import { type Payment, paymentSubject, type Subject } from '../subject';

interface Request {
  readonly message: Payment;
  readonly deadline: number;
  readonly resolve: (response: Payment) => void;
  readonly reject: (error: Error) => void;
  answered: boolean;
}

/** The least that a bus with deadlines can do: a bare Subject, and one queue of deadlines behind one timer. */
export function floor(): Subject<Payment> {
  const inbox = new Inbox<Request>();
  const deadlines: Request[] = [];
  inbox.subscribe((request) => {
    request.answered = true;
    request.resolve(request.message);
    while (deadlines[0]?.answered) deadlines.shift();
  });
  const timer = setInterval(() => {
    while ((deadlines[0]?.deadline ?? Infinity) <= performance.now()) deadlines.shift()?.reject(new Error('timeout'));
  }, 10);
  const send = (message: Payment): Promise<Payment> =>
    new Promise((resolve, reject) => {
      const request = { message, deadline: performance.now() + 10_000, resolve, reject, answered: false };
      deadlines.push(request);
      inbox.next(request);
    });
  return paymentSubject(send, () => clearInterval(timer));
}
