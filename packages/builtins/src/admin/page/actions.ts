import { byId, setText } from './dom.js';

/** In memory alone, so that a screen on a wall does not keep it past a reload. */
let token = '';
let noticeTimer: number | undefined;

function notify(text: string, isBad: boolean): void {
  const notice = byId('notice');
  notice.dataset.health = isBad ? 'bad' : 'good';
  setText(notice, text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => setText(notice, ''), isBad ? 20_000 : 5000);
}

/** Asks before each change, and for the token if it has none. False if the operator declines. */
async function confirm(verb: string, what: string, complaint: string): Promise<boolean> {
  const [dialog, field] = [byId('confirm') as HTMLDialogElement, byId('token') as HTMLInputElement];
  setText(byId('question'), `${verb} ${what}?`);
  setText(byId('yes'), verb);
  setText(byId('complaint'), complaint);
  field.value = token;
  dialog.returnValue = '';
  dialog.showModal();
  (token === '' ? field : byId('yes')).focus();
  await new Promise((resolve) => dialog.addEventListener('close', resolve, { once: true }));
  if (dialog.returnValue === '') return false;
  token = field.value.trim();
  return true;
}

/** Posts to the path whose segments are given, and tells how it went. */
export async function act(verb: string, what: string, segments: readonly string[]): Promise<void> {
  for (let complaint = ''; await confirm(verb, what, complaint); complaint = 'That is not the token.') {
    try {
      const response = await fetch(segments.map(encodeURIComponent).join('/'), {
        method: 'POST',
        headers: { authorization: `Bearer ${token}` },
      });
      const { detail, state, status } = (await response.json()) as Partial<Record<string, string>>;
      if (response.status === 401) {
        token = '';
        continue;
      }
      const now = String(state ?? status);
      if (response.ok) notify(`${what}: ${now}`, now === 'crashed' || now === 'failed');
      else notify(`${verb} ${what}: ${String(detail)}`, true);
    } catch {
      notify(`${verb} ${what}: no answer came. It may have happened.`, true);
    }
    return;
  }
}

byId('no').addEventListener('click', () => (byId('confirm') as HTMLDialogElement).close(''));
