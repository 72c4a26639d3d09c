import { GeopresenceError } from '../base/errors.js';
import { attribute, element, textOf, type XmlElement } from '../xml/tree.js';
import { quote, type Warn } from './deviation.js';
import { readDouble } from './double.js';
import type { Confidence } from './location-info.js';
import { CONFIDENCE } from './namespaces.js';

const reference = 'RFC 7459 §4.1';

const isPercent = (value: unknown): value is number => typeof value === 'number' && value > 0 && value < 100;

const isPdf = (value: unknown): value is Confidence['pdf'] =>
  value === 'unknown' || value === 'normal' || value === 'rectangular';

export function readConfidence(confidence: XmlElement, warn: Warn): Confidence {
  const text = textOf(confidence);
  const number = readDouble(text);
  // An unreadable value becomes `unknown`. Leaving it out would mean the default of 95%, which the sender did not say.
  const percent = isPercent(number) ? number : 'unknown';
  if (percent === 'unknown' && text !== percent) {
    const message = `The confidence ${quote(text)} is not above 0 and below 100. It is read as unknown.`;
    warn({ code: 'invalid-confidence', message, reference });
  }
  const pdf = attribute(confidence, 'pdf')?.trim();
  if (isPdf(pdf)) return { percent, pdf };
  if (pdf !== undefined) {
    warn({ code: 'invalid-confidence', message: `The distribution ${quote(pdf)} is ignored.`, reference });
  }
  return { percent };
}

export function checkConfidence(confidence: Confidence): Confidence {
  const { percent, pdf } = confidence;
  if ((percent !== 'unknown' && !isPercent(percent)) || (pdf !== undefined && !isPdf(pdf))) {
    throw new GeopresenceError(
      'invalid-confidence',
      'A confidence has a percent above 0 and below 100, or "unknown", and a pdf of unknown, normal or rectangular.',
    );
  }
  return confidence;
}

export function writeConfidence(confidence: Confidence): XmlElement {
  const { percent, pdf } = checkConfidence(confidence);
  // An xs:decimal takes no exponent, which JavaScript prints below a millionth.
  const text = percent === 'unknown' ? percent : String(Math.max(percent, 1e-6));
  return element(CONFIDENCE, 'confidence', { pdf }, [text]);
}
