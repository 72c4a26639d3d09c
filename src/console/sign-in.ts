import { type AccessRules, accessRules, type Agent, connect, GeopresenceError, SipError } from '../index.js';
import { byId, field } from './dom.js';
import { onSubmit } from './feedback.js';
import { isAt, uriFor, withoutScheme } from './names.js';
import type { Settings } from './settings.js';

export interface Account {
  readonly agent: Agent;
  readonly rules: AccessRules;
}

/** Shows the form until someone has signed in. */
export function signIn({ domain, needsPassword, suggested }: Settings): Promise<Account> {
  const form = byId<HTMLFormElement>('sign-in');
  const [identity, password] = [field(form, 'identity'), field(form, 'password')];
  identity.placeholder = `alice@${domain ?? 'example.com'}`;
  if (suggested) identity.value = withoutScheme(suggested.identity);
  password.required = needsPassword;
  byId('password-field').hidden = !needsPassword;
  byId('no-password').hidden = needsPassword;
  form.hidden = false;
  identity.focus();

  return new Promise((resolve) => {
    onSubmit(form, async () => {
      const account = await open(uriFor(identity.value, domain), password.value || undefined, domain);
      form.remove();
      password.value = '';
      resolve(account);
    });
  });
}

async function open(identity: string, password: string | undefined, domain: string | undefined): Promise<Account> {
  const options = { server: new URL('.', location.href).href.replace(/^http/, 'ws'), identity, password };
  const agent = await connect(options);
  try {
    // SIP has no login, so a first request is what tries the password.
    await agent.fetch(identity);
  } catch (error) {
    // Any other failure is about what this person has published, and so the password was right.
    if (error instanceof SipError) {
      await agent.close();
      if (domain && !isAt(identity, domain)) {
        throw new GeopresenceError(error.code, `Addresses on this server end in @${domain}.`);
      }
      if (error.code !== 'authentication-failed') throw error;
      throw new GeopresenceError(error.code, 'That address and password do not match. Check both and try again.');
    }
  }
  return { agent, rules: accessRules(options) };
}
