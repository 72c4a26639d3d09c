import { GeopresenceError, type Warning } from '../../base/errors.js';
import { isByValue } from '../../emergency/geolocation-header.js';
import { parseNameAddress, parseVia } from '../../sip/headers.js';
import type { SipMessage } from '../../sip/message.js';
import { parsePastedMessage } from '../../sip/pasted.js';
import { parseXml } from '../../xml/parse.js';
import { bodyDocuments, type BodyOptions } from '../body-documents.js';
import { concluded, type Entry, type Findings, type MessageSummary, type SipIdentity } from '../findings.js';
import { gistOf } from '../gist.js';
import { messageFindings, summaryOf } from '../message-findings.js';
import type { Sighting } from './sighting.js';

const CUT: Warning = {
  code: 'message-cut',
  message:
    'The end of the message is missing, and any location with it. Check for lost packets, the snapshot length of the capture, or the line limit of the log.',
};

function identityOf(message: SipMessage): SipIdentity {
  const { headers } = message;
  const [from, to] = ['from', 'to'].map((name) => parseNameAddress(headers.get(name) ?? ''));
  const vias = headers.list('via').slice(0, 2).map(parseVia);
  return {
    callId: headers.get('call-id'),
    cseq: headers.get('cseq')?.replace(/\s+/, ' '),
    from: from?.uri,
    to: to?.uri,
    fromTag: from?.parameters.get('tag'),
    toTag: to?.parameters.get('tag'),
    status: message.kind === 'response' ? message.status : undefined,
    vias: vias.map((via) => `${via?.host} ${via?.parameters.get('branch')}`),
  };
}

/** A broken body is a warning, so that its message and all the others are still shown. */
async function entryOf(
  { at, time, source, destination, kind }: Sighting & { kind: Entry['protocol'] },
  message: MessageSummary,
  warnings: Warning[],
  read: () => Promise<Pick<Findings, 'parts' | 'documents'> & Pick<Entry, 'gist'>>,
  now: number,
): Promise<Entry> {
  const entry = { at, time, source, destination, protocol: kind, number: 0, differences: [] };
  try {
    const { parts, documents, gist } = await read();
    return { ...entry, gist, findings: concluded({ message, parts, documents, warnings }, now) };
  } catch (error) {
    if (!(error instanceof GeopresenceError)) throw error;
    const failure = { code: error.code, message: error.message };
    const others = warnings.filter(({ code }) => code !== failure.code);
    return { ...entry, failure, findings: { message, documents: [], warnings: [...others, failure] } };
  }
}

/** Undefined for a message of another call than the one that is asked for. Throws if it is no SIP message. */
export async function sipEntry(
  sighting: Sighting & { kind: 'sip' },
  options: BodyOptions & { readonly call?: string },
): Promise<Entry | undefined> {
  const warnings: Warning[] = sighting.caveat ? [{ code: 'log-lossy', message: sighting.caveat }] : [];
  const message = parsePastedMessage(sighting.bytes, warnings);
  const sip = identityOf(message);
  const { call } = options;
  if (call !== undefined && ![sip.callId, sip.from, sip.to].some((text) => text?.includes(call))) return undefined;
  const read = (): Promise<Findings> => messageFindings(message, options, warnings);
  const entry = { ...(await entryOf(sighting, summaryOf(message), warnings, read, options.now)), sip };
  if (entry.findings.documents.length > 0 || !isCut(message, entry)) return entry;
  entry.findings.warnings.push(CUT);
  return { ...entry, failure: CUT };
}

/** Whether the input lacks the end of a message that may have held a location there. */
function isCut({ headers, body }: SipMessage, { failure, findings }: Entry): boolean {
  const stated = headers.get('content-length');
  if (stated === undefined)
    return body.length === 0 && (!headers.get('cseq') || findings.message.geolocation.some(isByValue));
  return (
    Number(stated) > body.length && (Boolean(failure) || findings.warnings.some(({ code }) => code === 'mime-unclosed'))
  );
}

export function httpEntry(sighting: Sighting & { kind: 'http' }, options: BodyOptions): Promise<Entry> {
  const { startLine, entity } = sighting;
  const warnings: Warning[] = [];
  const read = async (): Promise<Pick<Findings, 'documents'> & Pick<Entry, 'gist'>> => {
    const gist = gistOf(parseXml(entity.body, { limits: options.limits }));
    // Without its label, which is no SIP receiver's concern.
    const unlabelled = { headers: {}, body: entity.body };
    return gist ? { documents: [], gist } : bodyDocuments(unlabelled, options, warnings);
  };
  return entryOf(sighting, { startLine, geolocation: [], routing: false }, warnings, read, options.now);
}
