import { GeopresenceError, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { writeGeolocationError } from '../../emergency/geolocation-header.js';
import { concluded, type Findings } from '../../inspect/findings.js';
import { inspectionOf } from '../../inspect/inspect.js';
import { messageFindings, summaryOf } from '../../inspect/message-findings.js';
import { report } from '../../inspect/report.js';
import type { AnsweredCall } from '../../routing/answering/answering-point.js';
import { parseNameAddress } from '../../sip/headers.js';
import type { SipRequest } from '../../sip/message.js';
import type { Unsealer } from '../../smime/unsealer.js';
import { MAX_BYTES } from '../../xml/parse.js';

const unsealer = async (): Promise<Unsealer> => (await import('../../smime/unsealer.js')).createUnsealer({});

/** What `inspect` would refuse is a warning here, since the call has still come. */
async function findingsOf(invite: SipRequest, now: number): Promise<Findings> {
  const warnings: Warning[] = [];
  try {
    return await messageFindings(invite, { now, limits: { maxBytes: MAX_BYTES }, unsealer }, warnings);
  } catch (error) {
    if (!(error instanceof GeopresenceError)) throw error;
    warnings.push({ code: error.code, message: error.message });
    return { message: summaryOf(invite), documents: [], warnings };
  }
}

/** A call as `answer` prints it. */
export async function describeCall(call: AnsweredCall, asJson = false): Promise<string> {
  const { invite, status, error, fetched } = call;
  const now = Date.now();
  const own = await findingsOf(invite, now);
  const documents = [...own.documents, ...fetched.map((presence) => ({ presence, place: 'fetched by reference' }))];
  const findings = concluded({ ...own, documents, warnings: [...own.warnings, ...call.warnings] }, now);
  const [from, to] = ['from', 'to'].map((name) => parseNameAddress(invite.headers.get(name) ?? '')?.uri);
  if (asJson) {
    const { locations, selected, dispatchable, warnings } = inspectionOf(findings);
    const { uri } = invite;
    return JSON.stringify({ type: 'call', from, to, uri, status, error, locations, selected, dispatchable, warnings });
  }
  const reason = status === 424 && error ? `, Geolocation-Error: ${writeGeolocationError(error)}` : '';
  const explained = report(findings, now).replaceAll('(by reference, not fetched)', '(by reference)');
  return `${oneLine(`Call from ${from} to ${to}: answered ${status}${reason}`)}\n\n${explained}\n`;
}
