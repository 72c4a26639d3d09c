import type { LostClient } from '../../emergency/lost/client.js';
import { type FindServiceResponse, LostError } from '../../emergency/lost/model.js';
import { type Outcome, routedLocation, type Router, validated, warned } from '../case.js';
import { reaches } from '../destination.js';

function outcomeOf({ mappings, warnings }: FindServiceResponse, expect: string): Outcome {
  const [{ uris, displayNames }, ...others] = mappings;
  const reached = uris.find((uri) => reaches(uri, expect));
  if (reached) return { actual: reached, pass: true };
  const notes = [
    displayNames[0] && `The server mapped it to ${displayNames[0].text}.`,
    others.some((other) => other.uris.some((uri) => reaches(uri, expect))) && 'A later mapping is the expected one.',
    ...warnings.map(({ kind, message }) => `It warned of ${kind}${message ? `: ${message}` : '.'}`),
  ];
  const actual = uris.find((uri) => /^sips?:/i.test(uri)) ?? uris[0] ?? 'no-uri';
  return { actual, pass: false, explanation: notes.filter(Boolean).join(' ') || undefined };
}

/** Asks a LoST server for each case. It passes if the first mapping has the expected URI. */
export function lostRouter(client: Pick<LostClient, 'findService'>): Router {
  return {
    async route(routingCase, signal): Promise<Outcome> {
      const { service, expect, invalid } = routingCase;
      try {
        const options = { service, signal, ...(invalid && { validateLocation: true }) };
        const response = await client.findService(routedLocation(routingCase), options);
        const outcome = outcomeOf(response, expect);
        return invalid ? validated(outcome, invalid, response.locationValidation) : outcome;
      } catch (error) {
        if (!(error instanceof LostError)) throw error;
        if (!error.errors.some(({ kind }) => kind === expect)) {
          return { actual: error.kind, pass: false, explanation: `The server answered ${error.message}` };
        }
        const unchecked = {
          code: 'validation-unchecked',
          message: 'A LoST error carries no validation, so invalid was not checked.',
        };
        return invalid ? warned({ actual: expect, pass: true }, unchecked) : { actual: expect, pass: true };
      }
    },
  };
}
